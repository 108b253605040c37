//go:build peers

package peers

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

// someRecord is often one that the zone has, so that deletions and prerequisites hit.
func (g generator) someRecord(existing []dns.RR) dns.RR {
	if g.IntN(2) == 0 {
		return g.record(g.name(2), g.rrtype())
	}
	rr := dns.Copy(pick(g, existing...))
	if g.IntN(3) == 0 && rr.Header().Rrtype != dns.TypeSOA {
		return g.record(rr.Header().Name, pick(g, rr.Header().Rrtype, g.rrtype()))
	}
	if caa, ok := rr.(*dns.CAA); ok { // miekg/dns unpacks this field without escapes
		caa.Value = strings.ReplaceAll(caa.Value, `\`, `\\`)
	}
	rr.Header().Ttl = pick(g, rr.Header().Ttl, 30)
	return rr
}

func (g generator) addPrerequisite(m *dns.Msg, existing []dns.RR) {
	rrs := []dns.RR{g.someRecord(existing)}
	switch g.IntN(6) {
	case 0:
		m.NameUsed(rrs)
	case 1:
		m.NameNotUsed(rrs)
	case 2:
		m.RRsetUsed(rrs)
	case 3:
		m.RRsetNotUsed(rrs)
	case 4:
		m.Used(rrs)
	case 5:
		h := rrs[0].Header()
		for _, rr := range existing[1:] {
			if strings.EqualFold(rr.Header().Name, h.Name) && rr.Header().Rrtype == h.Rrtype {
				m.Used([]dns.RR{dns.Copy(rr)})
			}
		}
	}
}

func (g generator) addOperation(m *dns.Msg, existing []dns.RR) {
	rrs := []dns.RR{g.someRecord(existing)}
	switch g.IntN(16) {
	case 0:
		m.RemoveName(rrs)
	case 1, 2:
		m.RemoveRRset(rrs)
	case 3, 4, 5:
		m.Remove(rrs)
	case 6:
		if slices.ContainsFunc(m.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA }) {
			return // two jumps can add up to a step back: we refuse that, and BIND fails
		}
		serial := existing[0].(*dns.SOA).Serial + pick[uint32](g, 0, 1, 7, math.MaxUint32, 1<<28, 1<<31+5)
		m.Insert(lab.RRs(g.t, fmt.Sprintf("%s 60 SOA ns.%s x. %d 1 2 3 4", pick(g, g.origin, g.origin, g.name(1)), g.origin, serial)))
	default:
		m.Insert(rrs)
	}
}

// spoil makes one record of a section break a rule of form.
func (g generator) spoil(section []dns.RR) {
	if len(section) == 0 {
		return
	}
	switch h := pick(g, section...).Header(); g.IntN(4) {
	case 0:
		h.Name = "outside.invalid."
	case 1:
		h.Ttl = 5
	case 2:
		if h.Rrtype == dns.TypeTXT || h.Rrtype == dns.TypeANY {
			h.Class = dns.ClassCHAOS
		}
	case 3:
		if h.Class == dns.ClassANY {
			h.Rrtype = pick(g, dns.TypeAXFR, dns.TypeMAILB)
		}
	}
}

func (g generator) update(existing []dns.RR) *dns.Msg {
	m := new(dns.Msg).SetUpdate(g.origin)
	for range pick(g, 0, 0, 0, 1, 2) {
		g.addPrerequisite(m, existing)
	}
	// BIND fails a prerequisite that is given twice; RFC 2136 compares sets.
	m.Answer = dns.Dedup(m.Answer, nil)
	for range pick(g, 0, 1, 1, 1, 2, 3, 6) {
		g.addOperation(m, existing)
	}
	if g.IntN(15) == 0 {
		g.spoil(pick(g, m.Answer, m.Ns))
	}
	return m
}

func withoutSOA(contents []string) []string {
	return slices.DeleteFunc(slices.Clone(contents), func(line string) bool { return strings.Contains(line, " SOA ") })
}

func TestUpdatesEqualBINDs(t *testing.T) {
	zones := make(map[string]string)
	var generators []generator
	for seed := range *seeds {
		g := newGenerator(t, seed)
		zones[g.origin] = g.zone(pick[uint32](g, 1, math.MaxUint32-10), 15)
		generators = append(generators, g)
	}
	ours, bind := pair(t, zones)

	seen := make(map[string]int)
	for _, g := range generators {
		for range 250 {
			existing, before := bind.AXFR(g.origin), bind.Contents(g.origin)
			m := g.update(existing)
			got, want := ours.Exchange("tcp", lab.Sign(m.Copy())), bind.Exchange("tcp", lab.Sign(m.Copy()))
			if got.Rcode != want.Rcode {
				t.Fatalf("we say %s, BIND says %s to\n%s\nin the zone\n%s",
					dns.RcodeToString[got.Rcode], dns.RcodeToString[want.Rcode], m, strings.Join(before, "\n"))
			}
			seen[dns.RcodeToString[want.Rcode]]++

			after := bind.Contents(g.origin)
			// BIND raises the serial for a DS that it adds and drops again for want of
			// a delegation. We keep it, as for any update that changes nothing.
			addsDS := slices.ContainsFunc(m.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeDS })
			if addsDS && slices.Equal(withoutSOA(before), withoutSOA(after)) && slices.Equal(before, ours.Contents(g.origin)) {
				catchUp := new(dns.Msg).SetUpdate(g.origin)
				catchUp.Insert(bind.AXFR(g.origin)[:1])
				ours.Update(catchUp)
			}
			if got := ours.Contents(g.origin); !slices.Equal(got, after) {
				t.Fatalf("the zones differ:\n%safter\n%s\nin the zone\n%s", onlyInOne(got, after), m, strings.Join(before, "\n"))
			}
		}
	}
	t.Logf("replies: %v", seen)
	for _, rcode := range []string{"NOERROR", "FORMERR", "NXDOMAIN", "YXDOMAIN", "NXRRSET", "YXRRSET", "NOTZONE", "REFUSED"} {
		if seen[rcode] == 0 {
			t.Errorf("no update led to %s", rcode)
		}
	}
}
