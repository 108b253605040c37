//go:build unix

package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/number/blocks/plantest"
)

// hosts returns the lines of the hosts n1 to nCOUNT. With the NS of the apex, 9 make 10 records.
func hosts(count int) string { return fmt.Sprintf("$GENERATE 1-%d n$ A 192.0.2.$\n", count) }

func guarded(percent string, stanzas ...string) string {
	return lab.With(lab.Primary(origin, stanzas...), "reload 20ms", "max_delete "+percent)
}

func expectLogged(t *testing.T, s *lab.Server, text string, times int) {
	t.Helper()
	if got := strings.Count(s.Log(), text); got != times {
		t.Fatalf("the log has %q %d times, not %d:\n%s", text, got, times, s.Log())
	}
}

func awaitLogged(s *lab.Server, text string, times int) {
	s.T.Helper()
	s.Await(text, func() bool { return strings.Count(s.Log(), text) >= times })
}

func TestARefusedEditWaitsForAnotherMaxDelete(t *testing.T) {
	metrics := lab.Loopback(lab.FreePort(t))
	prometheus := "prometheus " + metrics
	s := primary(t, hosts(9)).Waypost(guarded("20%", prometheus)).Start()
	awaitMetric := func(line string) {
		t.Helper()
		s.Await(line, func() bool { return strings.Contains(get(t, "http://"+metrics+"/metrics"), line+"\n") })
	}
	before := s.Contents(origin)

	edit(s, hosts(6)+"new TXT x\n").AwaitLog("the edit is over max_delete 20%: it would take 3 of the zone's 10 records; " +
		"if that is meant, raise or remove max_delete and reload the Corefile, or delete in smaller steps")
	expect(t, s.Contents(origin), before...)
	awaitMetric(`edits_total{result="failure",zone="example.org."} 1`)
	awaitMetric(`file_stale{zone="example.org."} 1`)

	s.Reload(guarded("29.9", prometheus))
	s.AwaitLog("over max_delete 29.9%")
	s.Reload(guarded("30", prometheus))
	s.AwaitLog("3 records deleted, 1 added")
	awaitMetric(`file_stale{zone="example.org."} 0`)

	edit(s, hosts(1)).AwaitLog("it would take 6 of the zone's 8 records")
	s.Reload(lab.With(lab.Primary(origin, prometheus), "reload 20ms"))
	s.AwaitSerial(origin, 3)
	expect(t, s.Contents(origin), "example.org. 300 NS ns.invalid.", soa(3), "n1.example.org. 300 A 192.0.2.1")
}

func TestARefusedEditCanBeMadeInSmallerSteps(t *testing.T) {
	inMemory := strings.Replace(guarded("25"), "database example.org.db", "", 1)
	s := primary(t, hosts(9)).Waypost(inMemory).Start()
	edit(s, hosts(5)).AwaitLog("it would take 4 of the zone's 10 records")
	edit(s, hosts(7)).AwaitSerial(origin, 2)
	edit(s, hosts(5)).AwaitSerial(origin, 3)
}

func TestWhatAnEditTakes(t *testing.T) {
	const before = "a A 192.0.2.1\na A 192.0.2.2\na A 192.0.2.3\nb CNAME a\nc TXT x\ngone TXT x\n"
	// The zone has the NS, five of those records, and two from an update.
	for _, c := range []struct {
		name, old, now string
		taken          int
	}{
		{"TTLs", "$TTL 300", "$TTL 60", 0},
		{"the SOA", "1 3600", "77 7200", 0},
		{"addresses", "192.0.2.", "198.51.100.", 0},
		{"an alias for data", "c TXT x", "c CNAME a", 0},
		{"data for an alias", "b CNAME a", "b A 192.0.2.4", 0},
		{"what an update has deleted", "gone TXT x\n", "", 0},
		{"an alias", "b CNAME a\n", "", 1},
		{"three addresses for one", "a A 192.0.2.1\na A 192.0.2.2\na A 192.0.2.3", "a A 192.0.2.9", 2},
		{"another name", "a A", "z A", 3},
		{"another type", "c TXT x", "c MX 1 a", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := primary(t, before).Waypost(guarded("0")).Start()
			m := lab.Addition(t, origin, "dyn.example.org. TXT x", "dyn.example.org. TXT y")
			m.RemoveName(lab.RRs(t, "gone.example.org. TXT x"))
			s.Update(m)

			s.With(lab.Files{origin + "zone": strings.ReplaceAll(apex+before, c.old, c.now)})
			if c.taken == 0 {
				s.AwaitLog("Merged the edit")
			} else {
				s.AwaitLog(fmt.Sprintf("it would take %d of the zone's 8 records", c.taken))
			}
		})
	}
}

func TestMaxDeleteHoldsForAnEditWhileTheServerIsDown(t *testing.T) {
	s := primary(t, hosts(9)).Waypost(guarded("50")).Start()
	before := s.Contents(origin)
	for range 2 {
		s.Stop()
		edit(s, "").Start().AwaitLog("it would take 9 of the zone's 10 records")
		expect(t, s.Contents(origin), before...)
	}
	s.Stop()
	s.Waypost(guarded("100")).Start().AwaitLog("9 records deleted")
	expectLogged(t, s, "max_delete", 0)
}

func TestSignaturesAndDerivedWildcardsDoNotCountForMaxDelete(t *testing.T) {
	records := []string{plantest.Record("_block.4", "block")}
	for i := range 8 {
		records = append(records, plantest.Record(fmt.Sprintf("1.1.1.%d.4", i), "ported"))
	}
	corefile := lab.With(lab.Primary(tree, withBlocks), "sign keys", "reload 20ms", "max_delete 20")
	s := carrier(t, corefile, records...).Start()
	keep := func(kept []string) *lab.Server {
		return s.With(lab.Files{tree + "zone": apex + strings.Join(kept, "\n") + "\n"})
	}
	keep(records[:6]).AwaitLog("it would take 3 of the zone's 10 records")
	keep(records[:7]).AwaitLog("Merged the edit")
}

func TestMaxDeleteHoldsForAFileThatIsSignedElsewhere(t *testing.T) {
	signedWith := func(chain string) string { return lab.With(lab.Primary(origin), "sign keys "+chain, "reload 20ms") }
	signing := primary(t, hosts(9)).Waypost(signedWith("nsec3")).Start()
	copyFile := func(to *lab.Server) *lab.Server {
		return to.With(lab.Files{origin + "zone": strings.Join(signing.Contents(origin), "\n") + "\n"})
	}
	s := copyFile(lab.NewServer(t)).Waypost(guarded("0")).Start()

	signing.Reload(signedWith("nsec"))
	signing.Await("the new chain", func() bool { return signing.Answer(origin, dns.TypeNSEC3PARAM) == nil })
	inStep(t, signing, copyFile(s))

	edit(signing, hosts(6)).AwaitLog("Merged the edit")
	copyFile(s).AwaitLog("it would take 3 of the zone's 10 records")
	s.Reload(guarded("30"))
	inStep(t, signing, s)
}

func TestWithoutMaxDeleteAnEditThatTakesOverHalfGetsAWarning(t *testing.T) {
	s := primary(t, hosts(9)).Waypost(lab.With(lab.Primary(origin), "reload 20ms")).Start()
	edit(s, hosts(4)).AwaitLog("5 records deleted")
	expectLogged(t, s, "max_delete", 0)
	edit(s, hosts(1)).AwaitLog("3 records deleted")
	expectLogged(t, s, "[WARNING] plugin/dynupdate: The edit of example.org.zone has taken 3 of the zone's 5 records; max_delete", 1)
}

func TestStanzasOfOneZoneMustAgreeOnMaxDelete(t *testing.T) {
	second := strings.Replace(guarded("20"), "127.0.0.1", "127.0.0.2", 1)
	expectNoStart(t, primary(t, "").Waypost(guarded("10")+second), "etcd, max_delete, reload")
}

const ignored = " is ignored, because the dynupdate stanza of example.org. has no reload"

// expectIgnored checks how often a server has warned of an edit. The files are compared in the
// background, so it leaves time for a warning too many.
func expectIgnored(t *testing.T, s *lab.Server, times int) {
	t.Helper()
	awaitLogged(s, ignored, times)
	time.Sleep(150 * time.Millisecond)
	expectLogged(t, s, ignored, times)
}

func TestWithoutReloadAnEditGetsAWarningAtEachStartAndReload(t *testing.T) {
	twoStanzas := lab.Primary(origin) + strings.Replace(lab.Primary(origin), "127.0.0.1", "127.0.0.2", 1)
	s := primary(t, "").Waypost(twoStanzas).Start()
	edit(s, "a TXT x\n").Reload(twoStanzas)
	s.AwaitLog("The edit of example.org.zone" + ignored + `; a line such as "reload 5s" there would merge it`)
	s.Reload(twoStanzas)
	expectIgnored(t, s, 2)

	s.Stop()
	expectIgnored(t, s.Start(), 1)
	expect(t, s.Answer("a."+origin, dns.TypeTXT))

	s.Reload(lab.With(lab.Primary(origin), "reload 5s"))
	s.AwaitSerial(origin, 2)
	s.Reload(lab.Primary(origin))
	expectIgnored(t, s, 1)
}

func TestOnlyAFileWithOtherContentGetsTheWarning(t *testing.T) {
	const main = "$INCLUDE more\n"
	original := lab.Files{origin + "zone": apex + main, "more": "a TXT x\n"}
	s := primary(t, "").With(original).Start()
	s.With(original).Reload(lab.Primary(origin))
	expectIgnored(t, s, 0)

	for _, name := range []string{"more", origin + "zone"} {
		lab.Check(t, os.Remove(filepath.Join(s.Dir, name)))
		s.Stop()
		expectIgnored(t, s.Start(), 0)
	}

	// The files of a zone that has moved are compared at their new place.
	moved := filepath.Join(s.Dir, "moved")
	lab.Check(t, os.Mkdir(moved, 0o755))
	original.Write(t, moved)
	corefile := strings.Replace(lab.Primary(origin), "file ", "file moved/", 1)
	s.Reload(corefile)
	expectIgnored(t, s, 0)
	lab.Files{"more": "a TXT y\n"}.Write(t, moved)
	s.Reload(corefile)
	s.AwaitLog("The edit of moved/more" + ignored)
}

func TestASecondaryAndItsDatabaseGetNoWarningOfAnEdit(t *testing.T) {
	source := primary(t, "").Start()
	s := lab.NewServer(t).Waypost(lab.Secondary(origin, source.Addr)).Start()
	inStep(t, source, s)
	edit(s, "a TXT x\n").Reload(lab.Primary(origin))
	expectIgnored(t, s, 0)

	seeded := lab.With(lab.Secondary(origin, source.Addr), "file example.org.zone")
	s = primary(t, "").Waypost(seeded).Start()
	edit(s, "a TXT x\n").Reload(seeded)
	expectIgnored(t, s, 0)
}

func TestAZoneInMemoryIsComparedByContentToo(t *testing.T) {
	corefile := strings.Replace(lab.Primary(origin), "database example.org.db", "", 1)
	s := primary(t, "$INCLUDE more\n").With(lab.Files{"more": "a TXT first\n"}).Waypost(corefile).Start()
	second := lab.Files{"more": "a TXT second\n"}
	s.With(second).Reload(corefile)
	expect(t, s.Answer("a."+origin, dns.TypeTXT), `a.example.org. 300 TXT "second"`)

	s.Update(lab.Addition(t, origin, "b.example.org. TXT x"))
	edit(s.With(second), "$INCLUDE more\n").Reload(corefile)
	expectIgnored(t, s, 0)
	s.With(lab.Files{"more": "a TXT third\n"}).Reload(corefile)
	s.AwaitLog("The edit of more" + ignored)
}
