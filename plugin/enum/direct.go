package enum

import (
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Direct implements wire.Source. It leaves typed identifiers and a table's apex to ServeDNS.
func (h *handler) Direct(q *wire.Query, r *zone.Result) wire.Verdict {
	name, plain := q.Text()
	if dialler, _ := h.matchDial(name); !plain || dialler != nil {
		return wire.Chain
	}
	s, under := h.match(name)
	switch {
	case hasPlus(name):
		return wire.Chain
	case s == nil:
		return wire.Next
	case mayBeTyped(below(name, under.name)):
		return wire.Chain
	case s.tables == nil:
		return wire.Next
	case name == under.apex:
		return wire.Chain
	}

	table := s.tables.current.Load()
	answer, status := s.find(table, under, name)
	if status != numindex.Found && h.next != nil && s.fallsThrough(name) {
		return wire.Chain
	}
	r.Reset()
	r.Authoritative = true
	if status == numindex.Found && (q.Type == dns.TypeNAPTR || q.Type == dns.TypeANY) {
		r.Answer = append(r.Answer, answer.RRset(q.Name))
	} else if soa := s.denial(under, table.serial); soa != nil {
		r.Authority = append(r.Authority, *soa)
	} else {
		return wire.Chain
	}
	if status == numindex.Unknown {
		r.Rcode = dns.RcodeNameError
	}
	under.lookups[status].Inc()
	return wire.Answered
}

// mayBeTyped holds for all labels without a plus sign that typed could read.
func mayBeTyped(labels string) bool {
	return len(labels) > 1 && !strings.Contains(labels, ".") && strings.ContainsAny(labels, "0123456789-")
}

// denial returns nil for a suffix too long to have an SOA.
func (s *stanza) denial(under *suffix, serial uint32) *zone.RRset {
	if known := under.denial.Load(); known != nil && known.First().Serial() == serial {
		return known
	}
	soa, err := zone.FromRR(s.soa(under.apex, negativeTTL, serial))
	if err != nil {
		return nil
	}
	set := zone.RRset{Owner: soa.Owner, Type: soa.Type, TTL: soa.TTL}.With(soa.Data)
	under.denial.Store(&set)
	return &set
}
