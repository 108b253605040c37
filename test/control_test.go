package test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// controlOf returns a function that runs "waypost zone" against a portal, and checks how that ends.
func controlOf(t *testing.T, s *lab.Server, admin lab.Visitor) func(args string, succeeds bool, want ...string) {
	return func(args string, succeeds bool, want ...string) {
		t.Helper()
		command := lab.Binary(t, "waypost") + " zone " + args + " --server " + admin.URL + " --token admin.token"
		out, err := lab.Command{Dir: s.Dir}.Try(strings.Fields(command)...)
		isMissing := func(text string) bool { return !strings.Contains(out, text) }
		if (err == nil) != succeeds || slices.ContainsFunc(want, isMissing) {
			t.Errorf("%s should give %q, but ends with %v and\n%s", args, want, err, out)
		}
	}
}

func TestZonesAreControlledWithNoRestart(t *testing.T) {
	s := lab.NewServer(t).With(zoneFiles()).With(lab.Files{
		"new":      "\ufeff" + strings.ReplaceAll(apex+"www TXT a.test\n", "\n", "\r\n"),
		"typo":     apex + "www A nonsense\n",
		"includes": apex + "$INCLUDE ../admin.token\n",
		"empty":    apex,
	})
	copied := lab.NewServer(t)
	portal, admin := s.Portal()
	s.Waypost(hosting("sign keys\nnotify "+copied.Addr, portal) + lab.Zone("fixed.test.", "file empty")).Start()
	control := controlOf(t, s, admin)

	control("add a.test new", true, "added a.test: serial")
	control("add --zone 0/26.a.test empty", true, "added 0/26.a.test")
	control("add a.test new", false, "exists already")
	control("add b.test typo", false, "line 4: bad A record")
	control("add b.test includes", false, "$INCLUDE is not allowed")
	control("add b.test", false, "the text of its zone file is missing")
	control("add b.example new", false, "no dynupdate stanza with {zone}")
	control("add x.fixed.test new", false, "go to the stanza of fixed.test.")
	control("add ../x.test new", false, "not the name of a zone")
	control("withdraw fixed.test", false, "its stanza has no {zone}")
	control("withdraw b.test", false, "no such zone")
	lab.Equal(t, "the files", len(glob(t, s.Dir, "zones/*")), 3)
	expectZoneServed(t, s.Client, "a.test")

	s.Update(lab.Addition(t, "a.test.", "updated.a.test. 60 TXT x"))
	control("serial a.test 100", true, "a.test has serial 100")
	control("serial a.test 50", false, "set 2147483747 first")
	s.Validated("a.test.", "a.test.", dns.TypeSOA)
	control("history a.test", true, "to 100 at", "+ updated.a.test. 60 IN TXT \"x\"")
	control("export --zone a.test", true, "updated.a.test. 60 IN TXT")
	control("status", true, "0/26.a.test", "fixed.test", "signed")
	control("fetch a.test", false, "is no secondary")

	copiedPortal, copiedAdmin := copied.Portal()
	copied.Waypost(lab.Zone("test.", "database data/{zone}.db\nprimary "+s.Addr, copiedPortal)).Start()
	controlCopy := controlOf(t, copied, copiedAdmin)
	controlCopy("add a.test", true, "added a.test")
	copied.AwaitSerial("a.test.", 100)
	control("status a.test --json", true, `"state":"current"`)
	control("notify a.test", true, "notifying "+copied.Addr)
	controlCopy("serial a.test 200", false, "a secondary's copy")

	// What is withdrawn stays so after a restart, and nothing of it is lost.
	control("withdraw a.test", true, "withdrew a.test")
	s.Kill()
	s.Start()
	expectError(t, s.Query("a.test.", dns.TypeSOA), dns.RcodeRefused, "")
	kept := waypost(t, s, "zone", "export", glob(t, s.Dir, "data/.withdrawn/a.test.db.*")[0])
	lab.Equal(t, "the update is kept", strings.Contains(kept, "updated.a.test."), true)
	lab.Equal(t, "the files that are kept", len(glob(t, s.Dir, "zones/.withdrawn/a.test.zone.*")), 1)
	lab.Equal(t, "the keys", len(glob(t, s.Dir, "keys/Ka.test.*.key")), 2)

	control("add a.test new", true)
	serial, _ := s.Serial("a.test.")
	controlCopy("fetch a.test", true, "fetched anew")
	copied.AwaitSerial("a.test.", serial)
	expect(t, copied.Answer("updated.a.test.", dns.TypeTXT))
}

func TestARetryOfAddingOrWithdrawingSucceeds(t *testing.T) {
	s := lab.NewServer(t).With(lab.Files{"parked.zone": apex + "www TXT parked\n"})
	portal, admin := s.Portal()
	s.Waypost(lab.Zone("test.", "file parked.zone\ndatabase data/{zone}.db", portal)).Start()
	for range 2 {
		admin.With("Idempotency-Key", "1").Do("PUT", "/api/v1/zones/a.test", "").Expect(t, 201)
	}
	for range 2 {
		admin.With("Idempotency-Key", "2").Do("PUT", "/api/v1/zones/a.test", "").Expect(t, 409)
	}
	s.Kill()
	expect(t, s.Start().Answer("www.a.test.", dns.TypeTXT), `www.a.test. 300 TXT "parked"`)
	for range 2 {
		admin.With("Idempotency-Key", "3").Do("DELETE", "/api/v1/zones/a.test", "").Expect(t, 204)
	}
}

func TestABrokenOrEmptyCatalogWithdrawsNothing(t *testing.T) {
	const name = "catalog.test."
	source := lab.NewServer(t).With(zoneFiles("a.test", "b.test", "c.test")).With(lab.Files{
		"zones/catalog.test.zone": apex + "version TXT 2\n1.zones PTR a.test.\n2.zones PTR b.test.\n3.zones PTR outside.example.\n",
	})
	s := lab.NewServer(t)
	source.Waypost(hosting("notify " + s.Addr)).Start()
	portal, admin := s.Portal()
	prometheus, awaitMetric := withMetrics(t, s)
	s.Waypost(lab.Zone("test.", "database data/{zone}.db\ncatalog "+name+"\nprimary "+source.Addr, portal, prometheus)).Start()
	s.AwaitSerial("a.test.", 1)
	s.AwaitSerial("b.test.", 1)
	s.AwaitLog("outside.example. is not at or below test.")
	admin.Do("DELETE", "/api/v1/zones/a.test", "").Expect(t, 409, "decides that")

	change := func(deleted string, added ...string) {
		m := lab.Addition(t, name)
		for owner := range strings.FieldsSeq(deleted) {
			m.RemoveName(lab.RRs(t, owner+"."+name+" TXT x"))
		}
		m.Insert(lab.RRs(t, added...))
		source.Update(m)
	}
	change("version 1.zones")
	s.AwaitLog("must have one TXT record")
	awaitMetric(`zone_failed{zone="catalog.test."} 1`)
	change("2.zones", "version."+name+" TXT 2")
	s.AwaitLog("it is empty, and would withdraw all 2 zones")
	s.Kill()
	s.Start().AwaitLog("it is empty")
	expectZoneServed(t, s.Client, "a.test")
	expectZoneServed(t, s.Client, "b.test")

	change("", "2.zones."+name+" PTR b.test.", "4.zones."+name+" PTR c.test.")
	s.AwaitSerial("c.test.", 1)
	awaitRcode(s, "a.test.", dns.RcodeRefused)
	lab.Equal(t, "the copies that are set aside", len(glob(t, s.Dir, "data/.withdrawn/*")), 1)

	// A zone under a new label is fetched anew, whatever its serial.
	source.Update(lab.Addition(t, "b.test.", "b.test. TXT x"))
	s.AwaitSerial("b.test.", 2)
	source.Stop()
	lab.Check(t, os.Remove(filepath.Join(source.Dir, "data/b.test.db")))
	source.Start()
	change("2.zones", "5.zones."+name+" PTR b.test.")
	s.AwaitSerial("b.test.", 1)
}

func TestACatalogIsOnlyForSecondaries(t *testing.T) {
	const name = "catalog.test."
	s := lab.NewServer(t).With(zoneFiles("a.test")).With(lab.Files{"zones/typo.test.zone": "nonsense"})
	s.Waypost(hosting("catalog " + name + "\nallow_transfer key " + lab.KeyName)).Start()
	members := func() string { return fmt.Sprint(strings.Count(strings.Join(s.Contents(name), "\n"), " PTR ")) }
	lab.Equal(t, "the members, of which one has failed", members(), "2")
	expectError(t, s.Query("version."+name, dns.TypeTXT), dns.RcodeRefused, "only for those who may transfer")
	expectError(t, s.Exchange("tcp", lab.Sign(lab.Addition(t, name, name+" TXT x"))), dns.RcodeRefused, "is a catalog")

	s.Stop()
	lab.Check(t, os.RemoveAll(filepath.Join(s.Dir, "zones")))
	s.With(zoneFiles()).Start().AwaitLog("it lists 2 zones, of which none has been found")
	lab.Equal(t, "the members after a start with no files", members(), "2")

	expectNoStart(t, lab.NewServer(t).With(zoneFiles()).Waypost(hosting("catalog catalog.invalid")), "no query for the catalog")
}

// snapshotOf returns the names and contents of all files below a directory.
func snapshotOf(t *testing.T, dir string) map[string]string {
	files := make(map[string]string)
	lab.Check(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			files[path] = ""
		} else if err == nil {
			files[path] = lab.ReadFile(t, path)
		}
		return err
	}))
	return files
}

func TestCheckListsEveryFaultAndWritesNothing(t *testing.T) {
	s := lab.NewServer(t).With(zoneFiles("a.test", "b.test"))
	portal, _ := s.Portal()
	express, _ := s.Express()
	good := hosting("reload 1h\nsign keys\ncatalog catalog.test", portal, express)
	check := func(corefile string) (string, error) {
		t.Helper()
		before := snapshotOf(t, s.With(lab.Files{"Checked": corefile}).Dir)
		out, err := lab.Command{Dir: s.Dir}.Try(lab.Binary(t, "coredns"), "-conf", "Checked", "-check")
		if s.Process == nil {
			lab.Equal(t, "the files", snapshotOf(t, s.Dir), before)
		}
		return out, err
	}
	expectSound := func() {
		t.Helper()
		if out, err := check(good); err != nil || !strings.Contains(out, "Checked has no faults") {
			t.Errorf("%v\n%s", err, out)
		}
	}
	expectSound()
	s.Waypost(good).Start()
	expectSound()

	s.With(lab.Files{
		"zones/b.test.zone":    apex + "www A nonsense\n",
		"zones/c.test.zone":    "$INCLUDE missing\n",
		"data/damaged.test.db": "nonsense",
		"numbers.csv":          "number,uri\nnonsense,sip:a@example.org\n",
		"empty":                apex,
	})
	out, err := check(good +
		lab.Block("one.example.", "dynupdate {\nfiel x\n}", "forwrad . 127.0.0.1") +
		lab.Block("two.example.", "dynupdate {\nfile empty\ndatabase nowhere/db\n}", "cache nonsense {\nnonsense\n}") +
		lab.Block("e164.arpa.", "enum {\nnumbers numbers.csv\n}") +
		lab.Block("e164.example.", "enum {\nblocks\n}"))
	for _, want := range []string{
		"b.test.zone:4: bad A record", "c.test.zone:1", "damaged.test.db: the database is damaged", `unknown property "fiel"`,
		`there is no plugin "forwrad"`, "the directory nowhere does not exist", "plugin/cache", "numbers.csv:2", "blocks needs",
		"Checked has 9 faults",
	} {
		if err == nil || !strings.Contains(out, want) {
			t.Errorf("%q is missing from\n%s", want, out)
		}
	}
	s.Update(lab.Addition(t, "a.test.", "a.test. TXT x"))
}
