//go:build unix

package test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func waypost(t *testing.T, s *lab.Server, args ...string) string {
	t.Helper()
	return strings.TrimSpace(lab.Command{Dir: s.Dir}.Run(t, append([]string{lab.Binary(t, "waypost")}, args...)...))
}

func TestSignIsAllItTakes(t *testing.T) {
	metrics := lab.Loopback(lab.FreePort(t))
	corefile := lab.With(lab.Primary(origin, "prometheus "+metrics), "sign keys", "reload 20ms")
	s := primary(t, "a TXT x\n").Waypost(corefile).Start()
	ds := waypost(t, s, "ds", "keys")
	s.AwaitLog(ds)
	expect(t, s.Answer(origin, dns.TypeCDS))
	expect(t, s.Answer("a."+origin, dns.TypeTXT), `a.example.org. 300 TXT "x"`)
	s.Await("the metric", func() bool {
		return regexp.MustCompile(`signature_expiry_timestamp_seconds{zone="example.org."} \d\.\d+e\+09`).MatchString(get(t, "http://"+metrics+"/metrics"))
	})

	for _, record := range []string{"example.org. DNSKEY 256 3 13 AAAA", "example.org. CDS 0 0 0 00", "a.example.org. NSEC b. A"} {
		expectError(t, s.Exchange("tcp", lab.Sign(lab.Addition(t, origin, record))), dns.RcodeRefused, "signer writes")
	}
	m := lab.Addition(t, origin, "b.example.org. TXT x")
	m.RemoveName(lab.RRs(t, "example.org. TXT x", "a.example.org. TXT x"))
	s.Update(m)
	edit(s, "a TXT x\nc TXT x\n@ DNSKEY 256 3 13 AAAA\n").AwaitSerial(origin, 4)
	s.Kill()
	s.Start().Update(lab.Addition(t, origin, "d.example.org. TXT x"))
	for _, name := range []string{"b.", "c.", "d."} {
		s.Validated(origin, name+origin, dns.TypeTXT)
	}
	if serial, _ := s.Serial(origin); serial != 5 || len(s.Answer(origin, dns.TypeDNSKEY)) != 2 || s.Query("a."+origin, dns.TypeTXT).Rcode != dns.RcodeNameError {
		t.Errorf("the zone is %q", s.Contents(origin))
	}

	s.Stop()
	lab.Check(t, os.Rename(filepath.Join(s.Dir, "keys"), filepath.Join(s.Dir, "elsewhere")))
	expectNoStart(t, s, "none of its key-signing keys")
	if _, err := os.Stat(filepath.Join(s.Dir, "keys")); err == nil {
		t.Error("new keys were made")
	}
	s.Waypost(lab.Primary(origin)).Start().Update(lab.Addition(t, origin, "e.example.org. TXT x"))
	if n := len(s.Contents(origin)); n != 6 {
		t.Errorf("with no sign, the zone is %q", s.Contents(origin))
	}
}

func TestTheOperatorRollsTheKSKOfARunningServer(t *testing.T) {
	s := primary(t, "").With(lab.Files{origin + "zone": strings.Replace(apex, "300", "1", 1)})
	s.Waypost(lab.With(lab.Primary(origin), "sign keys propagation 1s")).Start()
	old := s.Validated(origin, origin, dns.TypeDNSKEY)
	expectOutput(t, s, "ksk confirm keys", false, "waypost: no rollover is under way")
	if out := waypost(t, s, "ksk", "roll", "keys"); !strings.HasPrefix(out, "Step 1 of 3") {
		t.Error(out)
	}
	s.AwaitLog("then run waypost ksk confirm")
	ds := waypost(t, s, "ds", "keys")
	if len(s.Validated(origin, origin, dns.TypeDNSKEY)) != 2 || !strings.Contains(waypost(t, s, "ksk", "status", "keys"), ds) {
		t.Error("both keys must sign until the operator confirms")
	}
	waypost(t, s, "ksk", "confirm", "--ds-ttl", "1s", "keys")
	s.Await("the old key to go", func() bool { return len(s.Answer(origin, dns.TypeDNSKEY)) == 2 })
	if now := s.Validated(origin, origin, dns.TypeDNSKEY); len(now) != 1 || now[0] == old[0] {
		t.Errorf("the signers were %v, and are %v", old, now)
	}
	expect(t, s.Answer(origin, dns.TypeCDS), strings.Replace(ds, "IN DS", "1 CDS", 1))
}

func TestKillingASigningServerLosesNothing(t *testing.T) {
	s := primary(t, "$GENERATE 1-30000 n$ TXT x").Waypost(lab.With(lab.Primary(origin), "sign keys nsec3")).Launch()
	s.AwaitLog("Signing all")
	s.Kill()
	s.Start().Update(lab.Addition(t, origin, "a.example.org. TXT x"))
	want := s.Contents(origin)
	s.Kill()
	if got := s.Start().Contents(origin); !slices.Equal(got, want) || strings.Contains(s.Log(), "Signing all") {
		t.Errorf("the zone has %d records, not %d:\n%s", len(got), len(want), s.Log())
	}
	s.Validated(origin, "a."+origin, dns.TypeTXT)
}

func TestAFileThatIsSignedElsewhereIsFollowed(t *testing.T) {
	signing := primary(t, "").Waypost(lab.With(lab.Primary(origin), "sign keys nsec3")).Start()
	copyFile := func(to *lab.Server) *lab.Server {
		return to.With(lab.Files{origin + "zone": strings.Join(signing.Contents(origin), "\n") + "\n"})
	}
	s := copyFile(lab.NewServer(t)).Waypost(lab.With(lab.Primary(origin), "reload 20ms")).Start()
	signing.Update(lab.Addition(t, origin, "a.example.org. TXT x"))
	inStep(t, signing, copyFile(s))
	s.With(lab.Files{origin + "zone": lab.ReadFile(t, s.Dir, origin+"zone") + "b 5 TXT x\n"}).AwaitLog("its own serial must be later than 3")
	expectError(t, s.Exchange("tcp", lab.Sign(lab.Addition(t, origin, "c.example.org. TXT x"))), dns.RcodeRefused, "has no keys")
	s.Stop()
	inStep(t, signing, s.Start())
}
