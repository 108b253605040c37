package zone_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone/zonetest"
)

func TestOnlyRecordsOfEqualRankChangePlaces(t *testing.T) {
	z := zonetest.Zone(t, `n NAPTR 1 1 "" "" "" a.
n NAPTR 1 2 "" "" "" b.
n NAPTR 1 2 "" "" "" c.
n NAPTR 2 2 "" "" "" d.
n SRV 1 5 1 a.
n SRV 1 9 1 b.
n SRV 2 5 1 c.
n MX 1 a.
n MX 2 b.
n MX 2 c.
n A 192.0.2.1
n A 192.0.2.2
n A 192.0.2.3
n AAAA ::1
n AAAA ::2
n PTR a.
n PTR b.`)
	for rrtype, want := range map[uint16]string{
		dns.TypeNAPTR: "abcd acbd",
		dns.TypeSRV:   "abc bac",
		dns.TypeMX:    "abc acb",
		dns.TypeA:     "123 132 213 231 312 321",
		dns.TypeAAAA:  "12 21",
		dns.TypePTR:   "ab",
	} {
		orders := make(map[string]bool)
		for range 500 {
			order := ""
			for _, rr := range z.Get(zonetest.Name(t, "n.test."), rrtype).AppendRRs(nil, "n.test.") {
				text := strings.TrimSuffix(rr.String(), ".")
				order += text[len(text)-1:]
			}
			orders[order] = true
		}
		lab.Equal(t, dns.Type(rrtype).String(), slices.Sorted(maps.Keys(orders)), strings.Fields(want))
	}
}
