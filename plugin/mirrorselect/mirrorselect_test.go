package mirrorselect

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/dnstest"
	"github.com/coredns/coredns/plugin/test"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/mirror/probe/probetest"
	"github.com/waypost-dns/waypost/internal/zone"
)

func parseText(text string) (*handler, error) {
	c := caddy.NewTestController("dns", text)
	c.ServerBlockKeys = []string{"."}
	return parse(c)
}

func TestParse(t *testing.T) {
	for body, want := range map[string]string{
		"": "[tcp 443 tcp 80 icmp] {2 5ms 0.2 0s []} [] 30s 1s 60 300ms [] 0 0 false",
		"probe http 80 /a?b\nprobe tcp 1 2\nkeep 1\ntolerance 50%\ninterval 5s\nmax_ttl 2m\nwait 1s\nnetworks 10.0.0.0/8 ::1\nexcept A.test": "" +
			"[http 80 /a?b tcp 1 tcp 2] {1 0s 0.5 0s []} [10.0.0.0/8 ::1/128] 5s 5s 120 1s [a.test.]",
		"probe icmp\ntolerance 7ms": "[icmp] {2 7ms 0 ",
		"probe https 1 /\nload X-Load\nprefer ::1 5ms\nprefer 10.0.0.0/8 1s\nrecheck 5s": " 100ms [",
		"probe icmp\nprobe http 80 /\ndownload 256K\ndualstack":                          " 1s [] 262144 67108864 true",
		"probe http 80 /\ndownload 1K\nbudget 1M\nwait 0":                                " 0s [] 1024 1048576 false",
		"download 1M": "download needs an http or https probe",
		"probe tcp 80\nprobe http 80 /\ndownload 1M": "before any tcp probe",
		"probe http 80 /\ndownload 1M\nbudget 1K":    "budget is too small",
		"download 17M":          "17M is not between 1K and 16M",
		"download much":         `"much" is not a size`,
		"budget 1M":             "budget needs download",
		"budget 0":              "must be more than 0",
		"premeasure on":         `"on" is neither yes nor no`,
		"dualstack on":          "takes no arguments",
		"load X-Load":           "load needs an http or https probe",
		"load X-Load:":          "the name of an HTTP header",
		"prefer 10.0.0.0/8":     "needs CIDR DURATION",
		"prefer 10.0.0.0/8 -1s": "not between",
		"probe":                 "Testfile:2 - Error during parsing: probe: needs at least one",
		"probe udp 53":          "must be icmp, tcp",
		"probe http 80":         "must be icmp, tcp",
		"probe tcp 65536":       `"65536" is not a port`,
		"probe http 80 index":   `"index" is not a path`,
		"keep 0":                "not a positive integer",
		"keep 1\nkeep 2":        "keep: given more than once",
		"tolerance NaN%":        "not a percentage",
		"tolerance 5":           "not a duration",
		"interval 0s":           "not between",
		"wait 1m":               "not between",
		"networks 10.0.0.0/33":  "or a network",
		"except":                "needs at least one",
		"fastest":               `unknown property "fastest"`,
		"}\nmirrorselect . {":   ". is in two mirrorselect stanzas",
	} {
		h, err := parseText("mirrorselect {\n" + body + "\n}")
		got := fmt.Sprint(err)
		if err == nil {
			s := h.stanzas[0]
			got = fmt.Sprintln(s.Plan, s.Rule, s.Guard, s.Interval, s.Recheck, s.maxTTL, s.wait, s.except, s.Download, s.Budget, s.dualstack)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", body, got)
		}
	}
}

// serve runs stanzas in front of a backend that always gives the same records, as a
// cache might, but for addresses of the other family. The function that it returns gives a reply's answer, and how long
// it took.
func serve(t *testing.T, stanzas string, records ...string) (*probetest.Network, func(name string, qtype uint16) (string, time.Duration)) {
	network := &probetest.Network{}
	for addr, latency := range map[string]time.Duration{"127.0.0.1": 80, "127.0.0.2": 13, "127.0.0.3": 10, "127.0.0.4": 14, "::1": 10, "fd00::2": 30, "10.0.0.1": 1} {
		network.Set(addr, probetest.Host{Latency: latency * time.Millisecond})
	}
	h, err := parseText(stanzas)
	lab.Check(t, err)
	for _, s := range h.stanzas {
		s.table = probe.NewTable(s.Config, network, probe.Observer{})
		go s.table.Run(t.Context())
	}
	cached := &dns.Msg{Answer: lab.RRs(t, records...)}
	before := cached.String()
	h.next = plugin.HandlerFunc(func(_ context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
		qtype := r.Question[0].Qtype
		isOtherFamily := func(rr dns.RR) bool { return isAddressType(rr.Header().Rrtype) && rr.Header().Rrtype != qtype }
		if isAddressType(qtype) && slices.ContainsFunc(cached.Answer, isOtherFamily) {
			return dns.RcodeSuccess, w.WriteMsg(&dns.Msg{Answer: slices.DeleteFunc(slices.Clone(cached.Answer), isOtherFamily)})
		}
		return dns.RcodeSuccess, w.WriteMsg(&dns.Msg{Answer: cached.Answer})
	})
	return network, func(name string, qtype uint16) (string, time.Duration) {
		w, start := dnstest.NewRecorder(&test.ResponseWriter{}), time.Now()
		_, err := h.ServeDNS(t.Context(), w, lab.Question(name, qtype))
		lab.Check(t, err)
		if cached.String() != before {
			t.Errorf("the backend's records were changed to\n%s", cached)
		}
		return strings.Join(lab.Texts(w.Msg.Answer), "; "), time.Since(start)
	}
}

func addresses(ttl int, last ...int) (records []string) {
	for _, n := range last {
		records = append(records, fmt.Sprintf("m. %d A 127.0.0.%d", ttl, n))
	}
	return records
}

func TestAnswers(t *testing.T) {
	const (
		loopback  = "mirrorselect {\nnetworks 127.0.0.0/8 ::1 fd00::/8\nwait 0\n"
		alias     = "www. 900 CNAME m."
		signature = " RRSIG A 13 1 300 20300101000000 20200101000000 1 . AAAA"
	)
	var crowd []int
	for n := range probe.MaxAddresses + 1 {
		crowd = append(crowd, n+1)
	}
	for name, c := range map[string]struct {
		stanzas             string
		qtype               uint16
		given, first, later []string
	}{
		"fastest":        {given: addresses(300, 1, 2, 3, 4, 9), first: addresses(1, 1, 2, 3, 4, 9), later: addresses(5, 3, 2)},
		"runner-up":      {given: addresses(2, 1, 3), first: addresses(1, 1, 3), later: addresses(2, 3, 1)},
		"dead runner-up": {given: addresses(2, 9, 3), first: addresses(1, 9, 3), later: addresses(2, 3)},
		"no replies":     {given: addresses(300, 9, 8), first: addresses(1, 9, 8), later: addresses(5, 9, 8)},
		"single":         {given: addresses(300, 1), first: addresses(300, 1)},
		"too many":       {given: addresses(300, crowd...), first: addresses(60, crowd...)},
		"other type":     {qtype: dns.TypeANY, given: addresses(300, 1, 3), first: addresses(300, 1, 3)},
		"excepted":       {stanzas: loopback + "except www\n}", given: addresses(300, 1, 3), first: addresses(300, 1, 3)},
		"other zone":     {stanzas: "mirrorselect org", given: addresses(300, 1, 3), first: addresses(300, 1, 3)},
		"not listed":     {stanzas: "mirrorselect", given: addresses(300, 1, 3), first: addresses(60, 1, 3)},
		"longest zone": {
			stanzas: loopback + "}\nmirrorselect www {\nnetworks 127.0.0.0/8\nkeep 1\nwait 0\nmax_ttl 10s\n}",
			given:   addresses(300, 2, 3), first: addresses(1, 2, 3), later: addresses(10, 3),
		},
		"preferred": {
			stanzas: loopback + "prefer 127.0.0.1 100ms\n}", given: addresses(1, 3, 1), first: addresses(1, 3, 1), later: addresses(1, 1, 3),
		},
		"chain": {
			given: append([]string{alias}, addresses(300, 1, 3)...), first: append([]string{alias}, addresses(1, 1, 3)...),
			later: append([]string{alias}, addresses(5, 3, 1)...),
		},
		"signed": {
			given: append(addresses(300, 9, 1, 3), "m. 300"+signature), first: append(addresses(1, 9, 1, 3), "m. 1"+signature),
			later: append(addresses(5, 3, 1, 9), "m. 5"+signature),
		},
		"partly private": {
			given: append([]string{"m. 1 A 10.0.0.1"}, addresses(1, 1, 3)...), first: append([]string{"m. 1 A 10.0.0.1"}, addresses(1, 1, 3)...),
			later: append(addresses(1, 3, 1), "m. 1 A 10.0.0.1"),
		},
		"IPv6": {
			qtype: dns.TypeAAAA, given: []string{"m. 1 AAAA fd00::1", "m. 1 AAAA ::1"}, first: []string{"m. 1 AAAA fd00::1", "m. 1 AAAA ::1"},
			later: []string{"m. 1 AAAA ::1"},
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			if c.stanzas == "" {
				c.stanzas = loopback + "}"
			}
			network, ask := serve(t, c.stanzas, c.given...)
			qtype := max(c.qtype, dns.TypeA)
			if got, took := ask("WWW.", qtype); got != strings.Join(c.first, "; ") || took != 0 {
				t.Errorf("%s: the first answer, after %s, is %s", name, took, got)
			}
			// The second query finds the scores stale, and has them renewed for the third.
			time.Sleep(10 * time.Second)
			ask("www.", qtype)
			time.Sleep(time.Second)
			probes, _ := network.Load()
			if (probes > 0) != (c.later != nil) || network.Probes("10.0.0.1") > 0 {
				t.Errorf("%s: %d probes, %d of them to a private address", name, probes, network.Probes("10.0.0.1"))
			}
			if c.later == nil {
				c.later = slices.Clone(c.first)
			}
			if got, _ := ask("www.", qtype); got != strings.Join(c.later, "; ") {
				t.Errorf("%s: the later answer is %s", name, got)
			}
		})
	}
}

func TestIgnores(t *testing.T) {
	h, err := parseText("mirrorselect example.org {\nexcept bank.example.org\n}")
	lab.Check(t, err)
	for _, c := range []struct {
		name  string
		qtype uint16
		want  bool
	}{
		{"example.org.", dns.TypeA, false}, {"WWW.Example.org.", dns.TypeAAAA, false},
		{"www.example.org.", dns.TypeHTTPS, false}, {"_dns.example.org.", dns.TypeSVCB, false},
		{`a\.b.example.org.`, dns.TypeA, false},
		{"www.example.org.", dns.TypeNAPTR, true}, {"www.example.org.", dns.TypeANY, true},
		{"a.bank.example.org.", dns.TypeA, true}, {"myexample.org.", dns.TypeA, true}, {"org.", dns.TypeA, true},
	} {
		name, err := zone.ParseName(c.name)
		lab.Check(t, err)
		q := &contract.Query{Question: zone.Question{Name: name, Type: c.qtype}}
		var got bool
		if allocations := testing.AllocsPerRun(10, func() { got = h.Ignores(q) }); got != c.want || allocations > 0 {
			t.Errorf("%+v: %t, with %.0f allocations", c, got, allocations)
		}
	}
	if h.match(`www\.example.org.`) != nil {
		t.Error("an escaped dot ends a label")
	}
}

// This is why Ignores needs only the question.
func TestAnAliasFromOutsideIsLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		given := append([]string{"www. 900 CNAME m."}, addresses(300, 1, 3)...)
		network, ask := serve(t, "mirrorselect m {\nnetworks 127.0.0.0/8\n}", given...)
		got, _ := ask("www.", dns.TypeA)
		lab.Equal(t, "the answer", got, strings.Join(given, "; "))
		time.Sleep(time.Second)
		lab.Equal(t, "the probes", network.Probes("127.0.0.3"), 0)
	})
}

func BenchmarkBusyName(b *testing.B) {
	h, err := parseText("mirrorselect {\nnetworks 127.0.0.0/8\n}")
	lab.Check(b, err)
	network := &probetest.Network{}
	for n := 1; n <= 6; n++ {
		network.Set(fmt.Sprint("127.0.0.", n), probetest.Host{Latency: time.Duration(7*n) * time.Millisecond})
	}
	s := h.stanzas[0]
	s.table = probe.NewTable(s.Config, network, probe.Observer{})
	go s.table.Run(b.Context())
	cached := lab.RRs(b, addresses(300, 3, 4, 5, 6, 1, 2)...)
	reply := new(dns.Msg)
	h.next = plugin.HandlerFunc(func(_ context.Context, w dns.ResponseWriter, _ *dns.Msg) (int, error) {
		reply.Answer = cached
		return dns.RcodeSuccess, w.WriteMsg(reply)
	})
	w := &fixedClient{address: &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}}
	query := lab.Question("m.", dns.TypeA)
	b.ReportAllocs()
	for b.Loop() {
		_, _ = h.ServeDNS(b.Context(), w, query)
	}
}

// A fixedClient is a writer that allocates nothing.
type fixedClient struct {
	test.ResponseWriter
	address net.Addr
}

func (w *fixedClient) RemoteAddr() net.Addr { return w.address }
