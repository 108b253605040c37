//go:build peers

package peers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestBINDsToolsOnExpress(t *testing.T) {
	s := lab.NewServer(t).With(zoneFile(1, ""))
	stanza, fast := s.Express()
	s.Waypost(lab.With(lab.Primary(origin, stanza), "grant * self *")).Start()
	in := lab.Command{Dir: s.Dir}
	nsupdate := func(server, key, edits string, options ...string) (string, error) {
		in.Input = "server " + strings.Replace(server, ":", " ", 1) + "\n" + edits + "\nsend\n"
		return in.Try(append([]string{"nsupdate", "-k", key}, options...)...)
	}
	var key string
	for i, algorithm := range []string{"ECDSAP256SHA256", "ECDSAP384SHA384", "ED25519", "RSASHA256", "RSASHA512"} {
		host := fmt.Sprint("Host", i, ".", origin)
		key = strings.TrimSpace(in.Run(t, "dnssec-keygen", "-q", "-T", "KEY", "-n", "HOST", "-a", algorithm, host))
		add := "update add " + host + " 60 TXT signed"
		if out, err := nsupdate(fast.Addr, key+".private", add); err == nil || !strings.Contains(out, "REFUSED") {
			t.Errorf("before its KEY is in the zone, %s gives %s", algorithm, out)
		}
		s.Update(lab.Addition(t, origin, lab.ReadFile(t, s.Dir, key+".key")))
		for _, options := range [][]string{nil, {"-v"}} {
			if out, err := nsupdate(fast.Addr, key+".private", add+fmt.Sprint(len(options)), options...); err != nil {
				t.Errorf("%s %q: %s", algorithm, options, out)
			}
		}
		if out, err := nsupdate(fast.Addr, key+".private", "update add other."+origin+" 60 TXT x"); err == nil || len(s.Answer(host, dns.TypeTXT)) != 2 {
			t.Errorf("%s: the host has %q, and another name gives %s", algorithm, s.Answer(host, dns.TypeTXT), out)
		}
	}

	serial, _ := s.Serial(origin)
	host, port, _ := strings.Cut(fast.Addr, ":")
	out := in.Run(t, "dig", "@"+host, "-p", port, "-k", "lab.key", "+notcp", origin, fmt.Sprint("IXFR=", serial-1))
	if !strings.Contains(out, `"signed1"`) || !strings.Contains(out, "(UDP)") || strings.Contains(out, "Couldn't verify") {
		t.Error(out)
	}

	// nsupdate sends no EDNS, so the reason is in the log alone; and that is spared repeats.
	s.Stop()
	if out, err := nsupdate(s.Start().Addr, key+".private", "update add host4."+origin+" 60 TXT x"); err == nil || !strings.Contains(s.Log(), "express plugin") {
		t.Errorf("%s\n%s", out, s.Log())
	}
}
