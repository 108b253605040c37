//go:build peers

package peers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestUnboundValidatesNestedZones(t *testing.T) {
	names := []string{"p.test.", "c.p.test.", "g.c.p.test."}
	s := lab.NewServer(t)
	express, fast := s.Express()
	var corefile string
	for _, name := range names {
		s.With(lab.Files{name + "zone": lab.Apex + "www A 192.0.2.1\n"})
		corefile += lab.With(lab.Primary(name, express), "sign keys")
	}
	s.Waypost(corefile).Start()
	for i, child := range names[1:] {
		s.Update(lab.Addition(t, names[i], child+" 300 NS ns.invalid.", strings.TrimSpace(ds(t, s, child))))
	}

	for _, client := range []lab.Client{s.Client, fast} {
		_, port, _ := strings.Cut(client.Addr, ":")
		listener := new(lab.Server)
		_, err := fmt.Sscan(port, &listener.Port)
		lab.Check(t, err)
		resolver := unbound(t, listener, map[string]string{names[0]: ds(t, s, names[0])})
		for _, name := range names {
			lab.Check(t, secure(resolver, "www."+name, dns.TypeA, dns.RcodeSuccess))
			lab.Check(t, secure(resolver, "www."+name, dns.TypeDS, dns.RcodeSuccess))
			lab.Check(t, secure(resolver, "nothing."+name, dns.TypeDS, dns.RcodeNameError))
		}
	}
}

// whoAnswersDS returns the key tag in the answer to a DS query, or else the owner of the SOA, or else the rcode.
func whoAnswersDS(client lab.Client, name string) string {
	reply := client.Query(name, dns.TypeDS)
	if len(reply.Answer) > 0 {
		return fmt.Sprint(reply.Answer[0].(*dns.DS).KeyTag)
	}
	if len(reply.Ns) > 0 {
		return reply.Ns[0].Header().Name
	}
	return dns.RcodeToString[reply.Rcode]
}

func TestTheClosestParentInTheViewAnswersDS(t *testing.T) {
	parentOf := func(child string, tag int) string {
		return lab.Apex + fmt.Sprintf("%[1]s NS ns.invalid.\n%[1]s DS %[2]d 13 2 %[3]s\n", child, tag, strings.Repeat("AB", 32))
	}
	live := func(name, file string, more ...string) string { return lab.Zone(name, "file "+file, more...) }
	view := func(name, network string) string {
		return "view " + name + " {\nexpr incidr(client_ip(), '" + network + "')\n}"
	}
	upstream := lab.NewServer(t).With(lab.Files{"zone": parentOf("c", 9)}).Waypost(live("p.test.", "zone")).Start()
	forward := "forward . " + upstream.Addr
	files := lab.Files{
		"empty": lab.Apex, "one": parentOf("c", 1), "two": parentOf("c", 2), "three": parentOf("g", 3),
		"numbers.csv": "number,uri\n+441632960100,sip:a@example.org\n",
	}

	for what, c := range map[string]struct {
		blocks string
		want   map[string]string
	}{
		"views": {
			live("p.test.", "two", view("far", "192.0.2.0/24")) + live("p.test.", "one", view("near", "127.0.0.0/8")) +
				live("p.test.", "two") + live("c.p.test.", "three", view("near", "127.0.0.0/8")) + live("c.p.test.", "empty"),
			map[string]string{"c.p.test.": "1", "G.C.p.test.": "3", "p.test.": "p.test.", "x.c.p.test.": "c.p.test."},
		},
		"a parent in another view": {
			live("p.test.", "one", view("far", "192.0.2.0/24")) + live("c.p.test.", "empty"),
			map[string]string{"c.p.test.": "c.p.test."},
		},
		"a forwarder": {
			lab.Block("test.", forward) + live("c.p.test.", "three") + live("g.c.p.test.", "empty"),
			map[string]string{"c.p.test.": "9", "g.c.p.test.": "3", "x.g.c.p.test.": "g.c.p.test."},
		},
		"a forwarder for the root": {
			lab.Block(".", forward) + live("c.p.test.", "three"),
			map[string]string{"c.p.test.": "9", "g.c.p.test.": "3"},
		},
		"a forwarder in the same block": {
			lab.Block(".", forward, "dynupdate c.p.test {\nfile three\n}"),
			map[string]string{"c.p.test.": "9", "g.c.p.test.": "3"},
		},
		"an outer block with no data": {
			lab.Block(".", "errors") + lab.Block("test.", "dynupdate other.test {\nfile empty\n}") + live("c.p.test.", "three"),
			map[string]string{"c.p.test.": "c.p.test.", "g.c.p.test.": "3"},
		},
		"a number table": {
			lab.Block("e164.arpa.", "enum {\nnumbers numbers.csv\n}") + live("4.4.e164.arpa.", "one") + live("c.4.4.e164.arpa.", "empty"),
			map[string]string{"4.4.e164.arpa.": "e164.arpa.", "c.4.4.e164.arpa.": "1"},
		},
	} {
		s := lab.NewServer(t).With(files)
		express, fast := s.Express()
		s.Waypost(c.blocks + lab.Block("invalid.", express)).Start()
		for name, want := range c.want {
			lab.Equal(t, what+": "+name, whoAnswersDS(s.Client, name), want)
			lab.Equal(t, what+", on express: "+name, whoAnswersDS(fast, name), want)
		}
		s.Stop()
	}
}
