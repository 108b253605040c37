package enum

import (
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/zone"
)

// AnswerDirectly implements contract.Answerer. It leaves dial zones, typed identifiers, a table's apex
// and fallthrough to ServeDNS.
func (h *handler) AnswerDirectly(q *contract.Query, result *zone.Result) contract.Verdict {
	name, plain := q.NameText()
	if !plain || startsWithPlus(name) {
		return contract.NeedsChain
	}
	if s, _ := h.matchDialZone(name); s != nil {
		return contract.NeedsChain
	}

	under := h.matchSuffix(name)
	switch {
	case !under.found():
		return contract.PassOn
	case mayBeTyped(labelsBefore(name, under.suffix.name)):
		return contract.NeedsChain
	case under.stanza.tables == nil:
		return contract.PassOn
	case name == under.suffix.apex:
		return contract.NeedsChain
	}

	table := under.stanza.tables.current.Load()
	result.Reset()
	entry := under.lookUp(table, name, result.Scratch())
	status := entry.Status
	if status != numindex.Found && h.next != nil && under.stanza.fallsThrough(name) {
		return contract.NeedsChain
	}

	result.Authoritative = true
	if status == numindex.Found && asksForNAPTR(q.Type) {
		result.Answer = append(result.Answer, entry.Answer.RRset(q.Name))
		result.Pattern = patternOf(q.Name, entry)
	} else {
		soa := under.negativeSOA(table.serial)
		if soa == nil {
			return contract.NeedsChain
		}
		result.Authority = append(result.Authority, *soa)
	}
	if status == numindex.Unknown {
		result.Rcode = dns.RcodeNameError
	}
	q.Tally = under.suffix.lookups[status]
	return contract.Answered
}

// mayBeTyped is a quick test that is true of all labels without a plus sign that parseTyped could read.
func mayBeTyped(labels string) bool {
	return len(labels) > 1 && !strings.Contains(labels, ".") && strings.ContainsAny(labels, "0123456789-")
}

// negativeSOA returns the SOA for a denial, and allocates only when the serial has changed. It returns nil
// for a suffix that is too long to have an SOA.
func (m match) negativeSOA(serial uint32) *zone.RRset {
	cache := m.suffix.negativeSOA
	if cached := cache.Load(); cached != nil && cached.First().Serial() == serial {
		return cached
	}
	soa, err := zone.FromRR(m.stanza.soa(m.suffix.apex, negativeTTL, serial))
	if err != nil {
		return nil
	}
	set := zone.RRset{Owner: soa.Owner, Type: soa.Type, TTL: soa.TTL}.With(soa.Data)
	cache.Store(&set)
	return &set
}
