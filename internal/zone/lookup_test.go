package zone_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
	zt "github.com/waypost-dns/waypost/internal/zone/zonetest"
)

var lookupZone = `
host A 192.0.2.1
host TXT x
mail MX 10 host
*.wild TXT wild
own.wild A 192.0.2.2
deep.ent.wild A 192.0.2.3
below.*.hollow A 192.0.2.4
alias CNAME host
*.aliases CNAME alias
dangling CNAME nowhere
away CNAME x.invalid.
loop CNAME loop
moved DNAME wild
hidden.moved A 192.0.2.5
long DNAME ` + strings.Repeat(strings.Repeat("x", 60)+".", 4) + `
child NS ns.child
child DS 1 13 9 00
ns.child A 192.0.2.6
inner.child NS x.invalid.
tochild CNAME www.child
`

func describe(r *zone.Result) string {
	text := dns.RcodeToString[r.Rcode]
	if !r.Authoritative {
		text += " not authoritative"
	}
	for _, section := range [][]zone.RRset{r.Answer, r.Authority, r.Additional} {
		var records []zone.Record
		for _, set := range section {
			records = slices.AppendSeq(records, set.Records())
		}
		text += " | " + zt.Text(records...)
	}
	return strings.TrimRight(strings.ReplaceAll(text, " ns.invalid. h.invalid. 1 3600 600 86400 60", ""), " |")
}

func TestLookup(t *testing.T) {
	const (
		nodata   = "NOERROR |  | @ 60 SOA"
		nxdomain = "NXDOMAIN |  | @ 60 SOA"
		referral = "NOERROR not authoritative |  | child 300 NS ns.child | ns.child 300 A 192.0.2.6"
	)
	z := zt.Zone(t, lookupZone)
	var r zone.Result
	for question, want := range map[string]string{
		"HoSt A":          "NOERROR | HoSt 300 A 192.0.2.1",
		"host ANY":        "NOERROR | host 300 A 192.0.2.1",
		"host AAAA":       nodata,
		"nowhere A":       nxdomain,
		"nowhere SOA":     "NXDOMAIN |  | @ 0 SOA",
		"x.host A":        nxdomain,
		"mail MX":         "NOERROR | mail 300 MX 10 host |  | host 300 A 192.0.2.1",
		"wild TXT":        nodata,
		"a.b.wild TXT":    `NOERROR | a.b.wild 300 TXT "wild"`,
		"a.wild A":        nodata,
		"own.wild TXT":    nodata,
		"x.own.wild TXT":  nxdomain,
		"ent.wild TXT":    nodata,
		"x.ent.wild TXT":  nxdomain,
		"x.*.wild TXT":    nxdomain,
		"x.hollow A":      nodata,
		"alias CNAME":     "NOERROR | alias 300 CNAME host",
		"x.aliases A":     "NOERROR | x.aliases 300 CNAME alias; alias 300 CNAME host; host 300 A 192.0.2.1",
		"dangling A":      "NXDOMAIN | dangling 300 CNAME nowhere | @ 60 SOA",
		"away A":          "NOERROR | away 300 CNAME x.invalid.",
		"loop A":          "SERVFAIL | loop 300 CNAME loop",
		"moved A":         nodata,
		"own.moved A":     "NOERROR | moved 300 DNAME wild; own.moved 300 CNAME own.wild; own.wild 300 A 192.0.2.2",
		"hidden.moved A":  "NOERROR | moved 300 DNAME wild; hidden.moved 300 CNAME hidden.wild | @ 60 SOA",
		"child NS":        referral,
		"ns.child A":      referral,
		"x.inner.child A": referral,
		"inner.child DS":  referral,
		"child DS":        "NOERROR | child 300 DS 1 13 9 00",
		"tochild A":       "NOERROR | tochild 300 CNAME www.child | child 300 NS ns.child | ns.child 300 A 192.0.2.6",
	} {
		name, qtype, _ := strings.Cut(question, " ")
		z.Lookup(zone.Question{Name: zt.Name(t, name+".test."), Type: dns.StringToType[qtype]}, &r)
		if got := describe(&r); got != want {
			t.Errorf("%s\n got %s\nwant %s", question, got, want)
		}
		if left := r.ExternalTarget != ""; left != (name == "away") {
			t.Errorf("%s: left the zone at %q", question, string(r.ExternalTarget))
		}
	}

	z.Lookup(zone.Question{Name: zt.Name(t, "host.test."), Type: dns.TypeANY, FullANY: true}, &r)
	if len(r.Answer) != 2 {
		t.Errorf("a full ANY gives %s", describe(&r))
	}
	z.Lookup(zone.Question{Name: zt.Name(t, "much-too-long.long.test."), Type: dns.TypeA}, &r)
	if r.Rcode != dns.RcodeYXDomain {
		t.Errorf("a substitution that is too long gives %s", describe(&r))
	}
}

func TestRemovingADelegationUncoversNames(t *testing.T) {
	z := zt.Edit(t, zt.Zone(t, lookupZone), "child NS ns.child", "").Snapshot()
	var r zone.Result
	z.Lookup(zone.Question{Name: zt.Name(t, "ns.child.test."), Type: dns.TypeA}, &r)
	if got := describe(&r); got != "NOERROR | ns.child 300 A 192.0.2.6" {
		t.Error(got)
	}
}

func TestLookupAllocatesNothing(t *testing.T) {
	z := zt.Zone(t, lookupZone)
	var r zone.Result
	for _, name := range []string{"host", "a.b.wild", "x.aliases", "nowhere", "www.child"} {
		q := zone.Question{Name: zt.Name(t, name+".test."), Type: dns.TypeA}
		if n := testing.AllocsPerRun(10, func() { z.Lookup(q, &r) }); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func BenchmarkLookup(b *testing.B) {
	var text strings.Builder
	names := make([]zone.Name, 1_000_000)
	for i := range names {
		owner := strings.Join(strings.Split(fmt.Sprintf("%09d", i*61_803_399%100_000_000), ""), ".") + ".0.2.4.test."
		fmt.Fprintf(&text, "%s NAPTR 100 10 \"u\" \"E2U+sip\" \"!^.*$!sip:%d@example.net!\" .\n", owner, i)
		names[i] = zt.Name(b, owner)
	}
	z := zt.Zone(b, text.String())
	var r zone.Result
	for i := 0; b.Loop(); i++ {
		z.Lookup(zone.Question{Name: names[i%len(names)], Type: dns.TypeNAPTR}, &r)
	}
}
