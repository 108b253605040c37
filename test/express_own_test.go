//go:build linux

package test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// servedByExpress reports whether express gets all the datagrams of many clients. Each has a port of its
// own, so the kernel would give some to any other socket at the address. Only express has a size of its own.
func servedByExpress(t *testing.T, c lab.Client) bool {
	t.Helper()
	const clients = 40
	count := 0
	for i := range clients {
		query := lab.Question(origin, dns.TypeSOA)
		query.IsEdns0().SetUDPSize(3000)
		if c.Exchange([]string{"udp", "tcp"}[i%2], query).IsEdns0().UDPSize() == 1232 {
			count++
		}
	}
	if count != 0 && count != clients {
		t.Errorf("express answers %d of %d clients", count, clients)
	}
	return count == clients
}

func TestExpressTakesItsBlocksAddressThroughReloads(t *testing.T) {
	plain := lab.Primary(origin, "multisocket 3")
	fast := lab.Primary(origin, "express", "multisocket 3")
	const unbindable = "x.test:1 {\nbind 203.0.113.1\nwhoami\n}"
	s := primary(t, "").Waypost(fast).Start()
	lab.Equal(t, "express serves at the start", servedByExpress(t, s.Client), true)

	for i, step := range []struct {
		corefile      string
		works, isFast bool
	}{
		{fast + lab.Block("more.test", "whoami"), true, true},
		// CoreDNS binds its addresses in a random order, and here it must at times get to ours first.
		{plain + unbindable, false, true},
		{plain + unbindable, false, true},
		{plain + unbindable, false, true},
		{plain + unbindable, false, true},
		{plain, true, false},
		{fast + unbindable, false, false},
		{fast, true, true},
	} {
		lab.Equal(t, fmt.Sprint("reload ", i, " works"), s.Reload(step.corefile), step.works)
		lab.Equal(t, fmt.Sprint("express serves after reload ", i), servedByExpress(t, s.Client), step.isFast)
	}

	var records []string
	for i := range 500 {
		records = append(records, fmt.Sprint("host", i, ".", origin, " 300 A 192.0.2.1"))
	}
	large := s.Exchange("udp", lab.Sign(lab.Addition(t, origin, records...)))
	lab.Equal(t, "the rcode of a large update over UDP", large.Rcode, dns.RcodeSuccess)
	s.Stop()
}

func TestExpressTakesEveryAddressOfItsBlock(t *testing.T) {
	otherPort := lab.FreePort(t)
	keys := fmt.Sprintf("%s:{port} other.test:%d", origin, otherPort)
	s := lab.NewServer(t).Waypost(keys + " {\nbind 127.0.0.1\nexpress\nwhoami\n}").Start()
	lab.Equal(t, "express serves the first", servedByExpress(t, s.Client), true)
	lab.Equal(t, "express serves the second", servedByExpress(t, lab.Client{T: t, Addr: lab.Loopback(otherPort)}), true)
}

func TestExpressAnswersInTheLameduckTime(t *testing.T) {
	health := lab.Loopback(lab.FreePort(t))
	s := primary(t, "a TXT x\n").Waypost(lab.Primary(origin, "express", "health "+health+" {\nlameduck 1h\n}")).Start()
	s.Signal(syscall.SIGTERM)
	s.Await("the lameduck time", func() bool { return strings.Contains(s.Log(), "lameduck") })
	lab.Equal(t, "the count of records", len(s.Answer("a."+origin, dns.TypeTXT)), 1)
}

func TestMultisocketKeepsItsCountBesideExpress(t *testing.T) {
	s := primary(t, "")
	stanza, _ := s.Express()
	corefile := lab.Primary(origin, stanza, "multisocket")
	s.Waypost(corefile).Start()
	countSockets := func() int {
		return strings.Count(lab.ReadFile(t, "/proc/net/udp"), fmt.Sprintf(": 0100007F:%04X ", s.Port))
	}
	before := countSockets()
	s.Reload(corefile)
	lab.Equal(t, "the count of sockets after a reload", countSockets(), max(1, before))
}

func TestExpressRefusesWhatItCannotServe(t *testing.T) {
	s := primary(t, "").Start()
	for stanzas, want := range map[string]string{
		"express\nexpress {\nrate_limit 5\n}":                      "has other settings in another stanza",
		"express\nproxyproto":                                      "list the networks of the balancers with allow",
		"express\nproxyproto {\nallow 10.0.0.0/8\ntlv_metadata\n}": "need the ordinary listener",
	} {
		if s.Reload(lab.Primary(origin, stanzas)) || !strings.Contains(s.Log(), want) {
			t.Errorf("%q gives:\n%s", stanzas, s.Log())
		}
	}
}

func TestAnUpdateForAnUnservedZoneGetsASignedNOTAUTH(t *testing.T) {
	corefile := lab.Primary(origin, "express") + lab.Block("test", "whoami")
	s := primary(t, "").Waypost(corefile).Start()
	for _, name := range []string{"example.net.", "below.test.", "below." + origin} {
		for secret, wantError := range map[string]uint16{lab.KeySecret: 0, "d3Jvbmc=": dns.RcodeBadSig} {
			update := lab.Addition(t, name, name+" TXT x").SetTsig(lab.KeyName, dns.HmacSHA256, 300, time.Now().Unix())
			request, _, err := dns.TsigGenerate(update, secret, "", false)
			lab.Check(t, err)
			reply := exchangeBytes(t, "udp", s.Addr, request)
			signature := reply.IsTsig()
			isRight := signature != nil && signature.Error == wantError && (signature.MAC != "") == (wantError == 0)
			if reply.Rcode != dns.RcodeNotAuth || !isRight {
				t.Errorf("%s gets\n%s", name, reply)
			}
		}
	}
}
