package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
)

// hosting writes a block for all zones below test., which have their files in zones and their databases in data.
func hosting(properties string, stanzas ...string) string {
	return lab.Zone("test.", "file zones/{zone}.zone\ndatabase data/{zone}.db\nallow "+lab.KeyName+" * *\n"+properties, stanzas...)
}

// zoneFiles gives each zone a file whose name www has a TXT record with the zone's name.
func zoneFiles(names ...string) lab.Files {
	files := lab.Files{"zones/README": "not a zone"}
	for _, name := range names {
		files["zones/"+name+".zone"] = apex + "www TXT " + name + "\n"
	}
	return files
}

func numberedZones(count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf("z%d.test", i))
	}
	return names
}

func expectZoneServed(t *testing.T, client lab.Client, name string) {
	t.Helper()
	expect(t, client.Answer("WWW."+name+".", dns.TypeTXT), fmt.Sprintf("WWW.%s. 300 TXT %q", name, name))
}

func awaitRcode(s *lab.Server, name string, rcode int) {
	s.T.Helper()
	s.Await(name+" to get "+dns.RcodeToString[rcode], func() bool { return s.Query(name, dns.TypeSOA).Rcode == rcode })
}

func glob(t *testing.T, path ...string) []string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(path...))
	lab.Check(t, err)
	return found
}

// withMetrics returns the stanza of the prometheus plugin, and a function that waits for a line of it.
func withMetrics(t *testing.T, s *lab.Server) (stanza string, await func(line string) string) {
	address := lab.Loopback(lab.FreePort(t))
	return "prometheus " + address, func(line string) (all string) {
		t.Helper()
		s.Await(line, func() bool {
			all = get(t, "http://"+address+"/metrics")
			return strings.Contains(all, line+"\n")
		})
		return all
	}
}

func TestOneStanzaServesManyZones(t *testing.T) {
	const classless = "0/26.a.test."
	s := lab.NewServer(t).With(zoneFiles("a.test", "b.test", "child.a.test", "outside.example", "Upper.test"))
	s.With(lab.Files{
		"zones/0%2F26.a.test.zone": apex,
		"zones/.hidden.test.zone":  "nonsense",
		"zones/b.test.zone":        apex + "www TXT b.test\nc NS ns.invalid.\nc DS 7 13 2 " + strings.Repeat("AB", 32) + "\n",
		"zones/c.b.test.zone":      apex,
	})
	express, fast := s.Express()
	s.Waypost(hosting("allow_from 127.0.0.1 @ TXT\nallow_from 127.0.0.1 only.b.test A", express, "cache")).Start()
	s.AwaitLog("Serving 5 zones at or below test.")
	s.AwaitLog("zones/Upper.test.zone is ignored; to be a zone's, it must be called zones/upper.test.zone")

	for _, client := range []lab.Client{s.Client, fast} {
		for _, name := range []string{"a.test", "b.test", "child.a.test"} {
			expectZoneServed(t, client, name)
		}
		expectError(t, client.Query("unknown.test.", dns.TypeA), dns.RcodeRefused, "none of this server's zones")
		lab.Equal(t, "the DS records", len(client.Answer("c.b.test.", dns.TypeDS)), 1)
		lab.Equal(t, "who denies the DS of b.test", client.Query("b.test.", dns.TypeDS).Ns[0].Header().Name, "b.test.")
		expectError(t, client.Exchange("tcp", lab.Sign(lab.Addition(t, "unknown.test.", "unknown.test. TXT x"))), dns.RcodeNotAuth, "")
	}
	lab.Equal(t, "the databases before any update", glob(t, s.Dir, "data", "*.db"), nil)

	for _, c := range []struct {
		zone, record string
		rcode        int
	}{
		{"a.test.", "a.test. TXT apex", dns.RcodeSuccess},
		{classless, classless + " TXT apex", dns.RcodeSuccess},
		{"a.test.", "x.a.test. TXT below", dns.RcodeRefused},
		{"b.test.", "only.b.test. A 192.0.2.1", dns.RcodeSuccess},
		{"a.test.", "only.a.test. A 192.0.2.1", dns.RcodeRefused},
	} {
		expectError(t, s.Exchange("tcp", lab.Addition(t, c.zone, c.record)), c.rcode, "")
	}
	lab.Equal(t, "the IXFR", len(s.IXFR("a.test.", 1)), 5)

	// A zone lives on with its database alone.
	s.Kill()
	lab.Check(t, os.Remove(filepath.Join(s.Dir, "zones/0%2F26.a.test.zone")))
	s.Start().AwaitSerial(classless, 2)
	lab.Equal(t, "the databases", len(glob(t, s.Dir, "data", "*.db")), 3)
	lab.Equal(t, "that of the classless zone", len(glob(t, s.Dir, "data", "0%2F26.a.test.db")), 1)
}

func TestLayoutsOfZoneFiles(t *testing.T) {
	for _, c := range []struct{ file, database, path string }{
		{"zones/db.{zone}", "zones/db.{zone}.journal", "zones/db.a.test"},
		{"zones/{zone}", "zones/{zone}.db", "zones/a.test"},
		{"zones/{zone}/{zone}.txt", "data/{zone}/zone.db", "zones/a.test/a.test.txt"},
	} {
		s := lab.NewServer(t).With(lab.Files{c.path: apex + "www TXT a.test\n", c.path + "~": "old", c.path + ".jnl": "BIND's"})
		s.Waypost(lab.Zone(".", fmt.Sprintf("file %s\ndatabase %s\nsign keys/{zone}\nallow %s * *", c.file, c.database, lab.KeyName))).Start()
		s.Update(lab.Addition(t, "a.test.", "new.a.test. TXT x"))
		s.Stop()
		s.Start().AwaitLog("Serving 1 zones")
		s.Validated("a.test.", "new.a.test.", dns.TypeTXT)
		lab.Equal(t, "the keys", len(glob(t, s.Dir, "keys/a.test/*.key")), 2)
		s.Stop()
	}
}

func TestZonesComeAndGoWithTheirFiles(t *testing.T) {
	// With so many, the files are watched by the kernel's reports.
	s := lab.NewServer(t).With(zoneFiles(numberedZones(300)...)).Waypost(hosting("reload 20ms")).Start()
	s.With(zoneFiles("new.test"))
	awaitRcode(s, "new.test.", dns.RcodeSuccess)
	expectZoneServed(t, s.Client, "new.test")

	s.With(lab.Files{"zones/z7.test.zone": apex + "edited TXT x\n"}).AwaitSerial("z7.test.", 2)
	s.Update(lab.Addition(t, "z8.test.", "kept.z8.test. TXT x"))
	for _, name := range []string{"z8.test", "z9.test"} {
		lab.Check(t, os.Remove(filepath.Join(s.Dir, "zones", name+".zone")))
	}
	awaitRcode(s, "z9.test.", dns.RcodeRefused)
	lab.Equal(t, "the update of a zone with no file", len(s.Answer("kept.z8.test.", dns.TypeTXT)), 1)

	lab.Check(t, os.Rename(filepath.Join(s.Dir, "zones"), filepath.Join(s.Dir, "away")))
	s.AwaitLog("The zones of test. stay as they are")
	expectZoneServed(t, s.Client, "z1.test")
}

func TestAnEditWhileTheServerIsDownGetsANewSerial(t *testing.T) {
	s := lab.NewServer(t).With(zoneFiles("a.test", "b.test", "c.test")).Waypost(hosting("")).Start()
	s.Kill()
	s.With(lab.Files{
		"zones/a.test.zone": apex + "edited TXT x\n",
		"zones/b.test.zone": strings.Replace(apex, " 1 ", " 9 ", 1),
	}).Start()
	for name, want := range map[string]uint32{"a.test.": 2, "b.test.": 9, "c.test.": 1} {
		got, _ := s.Serial(name)
		lab.Equal(t, "the serial of "+name, got, want)
	}
	lab.Equal(t, "the IXFR, which is the whole zone", lab.Texts(s.IXFR("a.test.", 1)), lab.Texts(s.AXFR("a.test.")))

	// A reload of the Corefile reads the files again, and keeps a zone whose file is spoiled.
	s.With(lab.Files{"zones/b.test.zone": "nonsense", "zones/c.test.zone": apex}).With(zoneFiles("d.test"))
	lab.Equal(t, "the reload has worked", s.Reload(hosting("")), true)
	s.AwaitSerial("c.test.", 2)
	s.AwaitSerial("b.test.", 9)
	s.AwaitLog("b.test. stays as it was")
	expectZoneServed(t, s.Client, "d.test")
}

func TestABadZoneStandsAlone(t *testing.T) {
	s := lab.NewServer(t).With(zoneFiles("good.test")).With(lab.Files{
		"zones/typo.test.zone": apex + "www A nonsense\n",
		"data/damaged.test.db": "nonsense",
		"single.zone":          "nonsense",
	})
	ready := lab.Loopback(lab.FreePort(t))
	portal, admin := s.Portal()
	prometheus, awaitMetric := withMetrics(t, s)
	express, fast := s.Express()
	s.Waypost(hosting("", portal, prometheus, express, "ready "+ready) +
		lab.Zone("single.example.", "file single.zone\non_error servfail")).Start()

	expectZoneServed(t, fast, "good.test")
	for _, name := range []string{"www.typo.test.", "damaged.test.", "single.example."} {
		expectError(t, fast.Query(name, dns.TypeA), dns.RcodeServerFailure, "the zone could not be loaded")
	}
	expectError(t, s.Exchange("tcp", lab.Sign(lab.Addition(t, "typo.test.", "typo.test. TXT x"))), dns.RcodeServerFailure, "")
	s.AwaitLog("typo.test. gets SERVFAIL until this is mended: zones/typo.test.zone:4: bad A record")
	awaitMetric(`zone_failed{zone="typo.test."} 1`)
	admin.Get("/api/v1/zones?unserved=true").Expect(t, 200, "typo.test.zone:4", "damaged.test", "single.example")
	admin.SignIn("token", lab.AdminToken).Get("/admin/zones").Expect(t, 200, "typo.test.zone:4")
	lab.Equal(t, "the readiness", get(t, "http://"+ready+"/ready"), "OK")

	s.With(zoneFiles("typo.test", "damaged.test")).With(lab.Files{"single.zone": apex})
	lab.Check(t, os.Remove(filepath.Join(s.Dir, "data/damaged.test.db")))
	for _, name := range []string{"typo.test.", "damaged.test.", "single.example."} {
		s.AwaitSerial(name, 1)
	}
	s.Update(lab.Addition(t, "typo.test.", "typo.test. TXT x"))
	awaitMetric(`zone_failed{zone="typo.test."} 0`)
	admin.Get("/api/v1/zones/typo.test").Expect(t, 200, `"serial":2`)

	strict := lab.NewServer(t).With(lab.Files{"zones/typo.test.zone": "nonsense"}).Waypost(hosting("on_error stop"))
	expectNoStart(t, strict, "typo.test.zone:1")
}

func TestASecondarySetsADamagedCopyAside(t *testing.T) {
	source := lab.NewServer(t).With(zoneFiles("a.test")).Waypost(hosting("")).Start()
	s := lab.NewServer(t).With(lab.Files{"data/a.test.db": "nonsense"})
	s.Waypost(lab.Zone("test.", "database data/{zone}.db\nprimary "+source.Addr)).Start().AwaitSerial("a.test.", 1)
	lab.Equal(t, "the old copy", lab.ReadFile(t, glob(t, s.Dir, "data/.damaged/a.test.db.*")[0]), "nonsense")
}

func TestViewsOfManyZones(t *testing.T) {
	s := lab.NewServer(t).With(zoneFiles("a.test")).With(lab.Files{"far/a.test.zone": strings.Replace(apex, " 1 ", " 5 ", 1)})
	portal, admin := s.Portal()
	prometheus, awaitMetric := withMetrics(t, s)
	s.Waypost(lab.Zone("test.", "file far/{zone}.zone", "view far {\nexpr client_ip() == '192.0.2.1'\n}") +
		hosting("", portal, prometheus, "view near {\nexpr true\n}")).Start()
	expectZoneServed(t, s.Client, "a.test")
	s.Update(lab.Addition(t, "a.test.", "a.test. TXT x"))
	awaitMetric(`serial{view="far",zone="a.test."} 5`)
	awaitMetric(`serial{view="near",zone="a.test."} 2`)
	awaitMetric(`updates_total{rcode="NOERROR",view="near",zone="a.test."} 1`)

	admin.Do("PUT", "/api/v1/zones/b.test~near", fmt.Sprintf(`{"text": %q}`, apex)).Expect(t, 201, `"b.test~near"`)
	s.AwaitSerial("b.test.", 1)
	admin.Get("/api/v1/zones/b.test").Expect(t, 404)
}

func TestEachOfManyZonesHasItsBlocks(t *testing.T) {
	s := lab.NewServer(t).With(zoneFiles("4.4.e164.arpa", "9.4.e164.arpa"))
	portal, admin := s.Portal()
	corefile := strings.Replace(hosting("", portal, "enum {\nblocks\n}"), "test.:", "e164.arpa.:", 1)
	s.Waypost(corefile).Start()
	for _, prefix := range []string{"+44163", "+4930"} {
		admin.Do("PUT", "/api/v1/numbers/"+prefix+"*", `{"services": [{"uri": "sip:{number}@example.org"}]}`).Expect(t, 200)
		admin.Do("PUT", "/api/v1/numbers/"+prefix+"2960100", `{"services": [{"uri": "sip:own@example.org"}]}`).Expect(t, 200)
		admin.Get("/api/v1/lookup/"+prefix+"2960101").Expect(t, 200, "sip:"+prefix+"2960101@example.org")
	}
}

func TestThousandsOfZonesTakeFewFilesGoroutinesAndSeries(t *testing.T) {
	const count, updated = 1500, journal.MaxOpen + 60
	names := numberedZones(count)
	s := lab.NewServer(t).With(zoneFiles(names...))
	prometheus, awaitMetric := withMetrics(t, s)
	corefile := hosting("reload 1s\nnotify "+lab.Loopback(lab.FreePort(t)), prometheus)
	s.Waypost(corefile).Start()

	for serial := range uint32(2) {
		for _, name := range names[:updated] {
			s.Update(lab.Addition(t, name+".", fmt.Sprint(name, ". TXT ", serial)))
		}
		s.Kill()
		s.Start()
		for _, name := range names[:updated] {
			s.AwaitSerial(name+".", serial+2)
		}
	}
	lab.Equal(t, "the reload has worked", s.Reload(corefile), true)
	s.Update(lab.Addition(t, "z0.test.", "z0.test. TXT last"))

	figure := func(metrics, name string) (value int) {
		_, err := fmt.Sscan(regexp.MustCompile(`(?m)^` + name + ` (\d+)`).FindStringSubmatch(metrics)[1], &value)
		lab.Check(t, err)
		return value
	}
	var metrics string
	s.Await("calm", func() bool {
		metrics = awaitMetric(`zones{zone="*.test."} 500`)
		return figure(metrics, "go_goroutines") < count/4 && figure(metrics, "process_open_fds") < journal.MaxOpen+50
	})
	lab.Equal(t, "the zones with a serial of their own", strings.Count(metrics, "\ncoredns_dynupdate_serial{"), 1000)

	out, _ := lab.Command{Dir: s.Dir}.Try(lab.Binary(t, "waypost"), "restore", "data/z1.test.db", "data/z1.test.db")
	lab.Equal(t, "restore is refused", strings.Contains(out, "stop the server first"), true)
	second := lab.NewServer(t).Waypost(strings.NewReplacer("zones/", s.Dir+"/zones/", "data/", s.Dir+"/data/").Replace(hosting("")))
	expectNoStart(t, second, "in use by another process")
}

func TestASecondaryWithALaterSerialRaisesAnAlert(t *testing.T) {
	s := lab.NewServer(t).With(lab.Files{origin + "zone": strings.Replace(apex, " 1 ", " 3 ", 1) + "old TXT x\n"})
	copied := lab.NewServer(t).Waypost(lab.Secondary(origin, s.Addr))
	prometheus, awaitMetric := withMetrics(t, s)
	s.Waypost(lab.Notifying(lab.Primary(origin, prometheus), copied.Addr)).Start()
	copied.Start().AwaitSerial(origin, 3)

	s.Stop()
	lab.Check(t, os.Remove(filepath.Join(s.Dir, origin+"db")))
	s.With(lab.Files{origin + "zone": apex + "$GENERATE 1-50 host$ TXT x\n"}).Start()
	s.AwaitLog("has serial 3 of example.org., which is later than our 1")
	awaitMetric(`secondary_ahead{zone="example.org."} 1`)

	// Once the zone has passed that serial, the secondary gets all of it, and no difference that does not fit.
	for i := range 4 {
		s.Update(lab.Addition(t, origin, fmt.Sprint("new", i, ".", origin, " TXT x")))
	}
	inStep(t, s, copied)
	awaitMetric(`secondary_ahead{zone="example.org."} 0`)
}
