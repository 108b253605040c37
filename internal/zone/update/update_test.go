package update

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

const start = `
host A 192.0.2.1
host A 192.0.2.2
host TXT one
alias CNAME host
deep.ent A 192.0.2.3
*.wild A 192.0.2.4
child NS ns.invalid.
child DS 1 13 9 00
`

// pack writes an update from steps such as "add host A 192.0.2.9; drop host TXT".
func pack(t testing.TB, steps string) []byte {
	t.Helper()
	m := new(dns.Msg).SetUpdate("test.")
	for step := range strings.SplitSeq(steps, "; ") {
		verb, text, _ := strings.Cut(step, " ")
		var rrs []dns.RR
		if fields := strings.Fields(text); len(fields) <= 2 {
			name := strings.TrimPrefix(fields[0]+".test.", "@.")
			rrs = []dns.RR{&dns.ANY{Hdr: dns.RR_Header{Name: name, Rrtype: dns.StringToType[fields[len(fields)-1]]}}}
		} else {
			rrs = zt.RRs(t, text)
		}
		map[string]func([]dns.RR){
			"add": m.Insert, "delete": m.Remove, "drop": m.RemoveRRset, "clear": m.RemoveName,
			"equal": m.Used, "has": m.RRsetUsed, "lacks": m.RRsetNotUsed, "used": m.NameUsed, "unused": m.NameNotUsed,
		}[verb](rrs)
	}
	wire, err := m.Pack()
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func message(t *testing.T, steps string) *dns.Msg {
	t.Helper()
	m := new(dns.Msg)
	if err := m.Unpack(pack(t, steps)); err != nil {
		t.Fatal(err)
	}
	return m
}

func rcode(err error) string {
	if why, ok := errors.AsType[*Error](err); ok && why.Reason != "" {
		return dns.RcodeToString[why.Rcode]
	}
	return "no rcode"
}

// outcome is the rcode of a failure, or else the difference.
func outcome(z *zone.Snapshot, m *dns.Msg) string {
	txn := z.Begin()
	r, err := Parse(m, zt.Origin, 6)
	if err == nil {
		err = r.Apply(txn)
	}
	switch d := txn.Diff(); {
	case err != nil:
		return rcode(err)
	case !txn.Changed():
		return "unchanged"
	case d.From != d.To:
		return "+" + zt.Text(d.To)
	default:
		return strings.TrimSpace("-" + zt.Text(d.Deleted...) + " +" + zt.Text(d.Added...))
	}
}

func TestRules(t *testing.T) {
	z := zt.Zone(t, start)
	for steps, want := range map[string]string{
		"add host 60 A 192.0.2.1":                      "-host 300 A 192.0.2.1; host 300 A 192.0.2.2 +host 60 A 192.0.2.1; host 60 A 192.0.2.2",
		"add host A 192.0.2.1":                         "unchanged",
		"add alias CNAME HOST":                         "unchanged",
		"add new A 192.0.2.9; delete new A 192.0.2.9":  "unchanged",
		"drop host TXT; add host TXT one":              "unchanged",
		"add host TXT two":                             `- +host 300 TXT "two"`,
		"add host CNAME x":                             "unchanged",
		"add alias TXT x; add new TXT x":               `- +new 300 TXT "x"`,
		"add ent CNAME x":                              "- +ent 300 CNAME x",
		"add alias CNAME x":                            "-alias 300 CNAME host +alias 300 CNAME x",
		"clear alias; add alias TXT x":                 `-alias 300 CNAME host +alias 300 TXT "x"`,
		"delete HOST A 192.0.2.2":                      "-host 300 A 192.0.2.2 +",
		"clear ent; clear x.wild":                      "unchanged",
		"clear @; drop @ NS; drop @ SOA":               "unchanged",
		"delete @ NS ns.invalid.":                      "unchanged",
		"add @ NS b.invalid.; delete @ NS ns.invalid.": "-@ 300 NS ns.invalid. +@ 300 NS b.invalid.",
		"delete child NS ns.invalid.":                  "-child 300 NS ns.invalid.; child 300 DS 1 13 9 00 +",
		"add host DS 1 13 9 00; add *.wild NS x":       "unchanged",
		"add @ NS nowhere":                             "REFUSED",
		"add @ NS x.wild":                              "- +@ 300 NS x.wild",
		"add @ SOA a. b. 5 1 1 1 1":                    "+@ 300 SOA a. b. 5 1 1 1 1",
		"add @ SOA a. b. 1 1 1 1 1":                    "unchanged",
		"add @ SOA a. b. 4000000000 1 1 1 1":           "unchanged",
		"add host SOA a. b. 5 1 1 1 1":                 "unchanged",
		"add a NSEC b A":                               "REFUSED",
		"add a.invalid. TXT x":                         "NOTZONE",
		"add a A":                                      "FORMERR",
		"drop a AXFR":                                  "FORMERR",
		strings.Repeat("clear a; ", 6) + "clear a":     "REFUSED",
		`add a TYPE11 \# 6 c00002010601; add a TYPE11 \# 6 c00002010602; delete a TYPE11 \# 6 c00002010602`: "unchanged",
		"add @ SOA a. b. 2000000000 1 1 1 1; add @ SOA a. b. 4000000000 1 1 1 1":                            "REFUSED",

		"equal host 5 A 192.0.2.2; equal HOST A 192.0.2.1; equal host A 192.0.2.1": "unchanged",
		"equal host A 192.0.2.1; equal host A 192.0.2.1":                           "NXRRSET",
		"equal host A 192.0.2.1; equal host A 192.0.2.2; equal host A 192.0.2.3":   "NXRRSET",
		"used host; has host TXT; lacks host MX; unused ent; unused x.wild":        "unchanged",
		"used ent":               "NXDOMAIN",
		"unused host":            "YXDOMAIN",
		"has alias A":            "NXRRSET",
		"lacks host A":           "YXRRSET",
		"equal a.invalid. TXT x": "NOTZONE",
	} {
		if got := outcome(z, message(t, steps)); got != want {
			t.Errorf("%s\n got %s\nwant %s", steps, got, want)
		}
	}
}

func TestAFaultyNameServerBlocksNoOtherUpdate(t *testing.T) {
	if got := outcome(zt.Zone(t, "@ NS nowhere"), message(t, "add a TXT x")); got != `- +a 300 TXT "x"` {
		t.Error(got)
	}
}

func TestPolicy(t *testing.T) {
	key := func(name string) Client {
		return Client{Key: zt.Name(t, name), Address: netip.MustParseAddr("192.0.2.200")}
	}
	from := func(address string) Client { return Client{Address: netip.MustParseAddr(address)} }
	narrow, wide, tree, pc := key("narrow."), key("wide."), key("tree."), key("pc.test.")
	policy := Policy{
		{Key: narrow.Key, Name: zt.Name(t, "host.test."), Types: []uint16{dns.TypeA}},
		{Key: narrow.Key, Name: zt.Name(t, "lease.test."), Types: []uint16{dns.TypeANY}},
		{Key: wide.Key, Scope: Subdomain, Name: zt.Origin},
		{Key: tree.Key, Scope: Subdomain, Name: zt.Name(t, "dyn.test."), Types: []uint16{dns.TypeTXT}},
		{Scope: Self, Name: zt.Origin, Types: []uint16{dns.TypeA}},
		{Network: netip.MustParsePrefix("192.0.2.0/25"), Name: zt.Name(t, "open.test.")},
	}
	for _, c := range []struct {
		client        Client
		steps, denial string
	}{
		{narrow, "add HOST A 192.0.2.1; drop host A; has other TXT", ""},
		{key("NARROW."), "clear lease", ""},
		{wide, "clear host; add a TXT x", ""},
		{narrow, "add host A 192.0.2.1; add host TXT x", "may not change host.test. TXT"},
		{narrow, "add x.host A 192.0.2.1", "may not change x.host.test. A"},
		{narrow, "add lease A 192.0.2.1", "may not change lease.test. A"},
		{narrow, "clear host", "with type ANY"},
		{key("other."), "used host", "no allow or grant rule is for the key other."},
		{tree, "add dyn TXT x; add a.b.DYN TXT x", ""},
		{tree, "add xdyn TXT x", "may not change xdyn.test. TXT"},
		{tree, "add a.dyn A 192.0.2.1", "may not change a.dyn.test. A"},
		{pc, "add PC A 192.0.2.1; add vm.pc A 192.0.2.1", ""},
		{pc, "add xpc A 192.0.2.1", "may not change xpc.test. A"},
		{pc, "add pc TXT x", "may not change pc.test. TXT"},
		{key("."), "add pc A 192.0.2.1", "no allow or grant rule"}, // everything is below this key's name
		{from("192.0.2.127"), "clear open", ""},
		{from("192.0.2.127"), "add pc A 192.0.2.1", "the address 192.0.2.127 may not change"},
		{from("192.0.2.128"), "used host", "must be signed"},
		{Client{Key: tree.Key, Address: netip.MustParseAddr("192.0.2.1")}, "add open TXT x; add dyn TXT x", ""},
	} {
		r, err := Parse(message(t, c.steps), zt.Origin, 10)
		if err != nil {
			t.Fatal(err)
		}
		rights, err := policy.For(c.client)
		if err == nil {
			err = rights.Authorise(r)
		}
		if (err != nil) != (c.denial != "") || err != nil && (rcode(err) != "REFUSED" || !strings.Contains(err.Error(), c.denial)) {
			t.Errorf("%s: %s: %v", c.client, c.steps, err)
		}
	}
}

// No message may leave the zone without its SOA and NS, or with a CNAME beside other data.
func FuzzUpdate(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, steps := range []string{
		"used host; equal host TXT one; clear @; add alias MX 1 x; delete @ NS ns.invalid.",
		"add @ SOA a. b. 5 1 1 1 1; add host CNAME x; drop child NS; add d DNAME x",
	} {
		f.Add(pack(f, steps))
		for mutant := range lab.Mutants(random, pack(f, steps), 1000) {
			f.Add(mutant)
		}
	}
	z := zt.Zone(f, start)
	f.Fuzz(func(t *testing.T, wire []byte) {
		var m dns.Msg
		if m.Unpack(wire) != nil {
			return
		}
		txn := z.Begin()
		if r, err := Parse(&m, zt.Origin, 100); err != nil || r.Apply(txn) != nil {
			return
		}
		b := zone.NewBuilder(zt.Origin)
		for _, r := range zt.All(txn.Snapshot()) {
			if err := b.Add(r); err != nil {
				t.Fatal(err)
			}
		}
		if rebuilt, err := b.Snapshot(); err != nil || rebuilt.Get(zt.Origin, dns.TypeNS).Empty() {
			t.Fatalf("the zone is broken: %v", err)
		}
	})
}
