package mirrorselect

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// pendingTTL brings a client back soon after the probes have run.
const pendingTTL = 3

// A selector edits the reply to one A or AAAA query.
type selector struct {
	dns.ResponseWriter
	ctx    context.Context
	stanza *stanza
	name   string
	qtype  uint16
}

// An addressSet is the addresses at the end of an answer's alias chain.
type addressSet struct {
	records    []dns.RR
	candidates []probe.Candidate // There is one for each record.
	chosen     []dns.RR
	signed     bool
}

// spareSets spares each answer the allocation of its set.
var spareSets = sync.Pool{New: func() any { return new(addressSet) }}

// WriteMsg sends a changed copy. It leaves the original and its records alone, since they may be in a cache.
func (w *selector) WriteMsg(original *dns.Msg) error {
	if original.Rcode != dns.RcodeSuccess || original.Truncated || len(original.Answer) < 2 {
		return w.ResponseWriter.WriteMsg(original)
	}
	set := spareSets.Get().(*addressSet)
	defer spareSets.Put(set)
	if !set.collect(original.Answer, w.qtype) {
		return w.ResponseWriter.WriteMsg(original)
	}
	chosen, ttl := w.choose(set)

	m := *original
	// A part of an RRset is not what a resolver has validated.
	m.AuthenticatedData = m.AuthenticatedData && len(chosen) == len(set.records)
	m.Answer = make([]dns.RR, 0, len(original.Answer)-len(set.records)+len(chosen))
	for _, rr := range original.Answer {
		switch {
		case rr == set.records[0]:
			// All the chosen addresses take the place of the first one.
			for _, address := range chosen {
				m.Answer = append(m.Answer, capTTL(address, ttl))
			}
		case isSignatureOf(rr, w.qtype):
			m.Answer = append(m.Answer, capTTL(rr, ttl))
		case rr.Header().Rrtype != w.qtype:
			m.Answer = append(m.Answer, rr)
		}
	}
	return w.ResponseWriter.WriteMsg(&m)
}

// choose returns the records to send, best first, and the most TTL that they may have.
func (w *selector) choose(set *addressSet) (chosen []dns.RR, ttl uint32) {
	s := w.stanza
	if len(set.records) > probe.MaxAddresses {
		tooLargeAnswers.Inc()
		return set.records, s.maxTTL
	}

	request := probe.Request{Host: w.name, Client: w.client(), Rule: &s.Rule, Wait: s.wait, Signed: set.signed}
	s.table.Rank(w.ctx, request, set.candidates)
	somePending := slices.ContainsFunc(set.candidates, func(c probe.Candidate) bool { return c.State == probe.Pending })
	someUp := set.candidates[0].State == probe.Up

	// After a wait in which some address has responded, those that have not are the slower ones.
	hasWaited := s.wait > 0 && someUp
	dropLosers := false
	switch {
	case somePending && !hasWaited:
		unmeasuredAnswers.Inc()
	case !someUp:
		noResponseAnswers.Inc()
	case set.signed:
		// A signature covers the whole set, but in any order.
		reorderedAnswers.Inc()
	default:
		dropLosers = true
		selectedAnswers.Inc()
	}
	for _, c := range set.candidates {
		if c.Kept || !dropLosers {
			set.chosen = append(set.chosen, set.records[c.Index])
		}
	}

	if somePending {
		return set.chosen, min(s.maxTTL, pendingTTL)
	}
	return set.chosen, s.maxTTL
}

// client returns the address that the query has come from, or the zero address.
func (w *selector) client() netip.Addr {
	switch address := w.RemoteAddr().(type) {
	case *net.UDPAddr:
		return address.AddrPort().Addr()
	case *net.TCPAddr:
		return address.AddrPort().Addr()
	}
	return netip.Addr{}
}

// collect fills the set from an answer, in place of what it held. It reports false unless the answer has
// several addresses of the type, all with one owner.
func (set *addressSet) collect(answer []dns.RR, qtype uint16) bool {
	*set = addressSet{records: set.records[:0], candidates: set.candidates[:0], chosen: set.chosen[:0]}
	for _, rr := range answer {
		if isSignatureOf(rr, qtype) {
			set.signed = true
		}
		if rr.Header().Rrtype != qtype {
			continue
		}
		address, ok := addressOf(rr)
		if !ok {
			return false
		}
		if len(set.records) > 0 && !strings.EqualFold(rr.Header().Name, set.records[0].Header().Name) {
			return false
		}
		set.candidates = append(set.candidates, probe.Candidate{Index: len(set.records), Addr: address})
		set.records = append(set.records, rr)
	}
	return len(set.records) > 1
}

func addressOf(rr dns.RR) (netip.Addr, bool) {
	switch rr := rr.(type) {
	case *dns.A:
		return netip.AddrFromSlice(rr.A)
	case *dns.AAAA:
		return netip.AddrFromSlice(rr.AAAA)
	}
	return netip.Addr{}, false
}

func isSignatureOf(rr dns.RR, rrtype uint16) bool {
	signature, ok := rr.(*dns.RRSIG)
	return ok && signature.TypeCovered == rrtype
}

// capTTL returns a record, or a copy of it, whose TTL is at most ttl.
func capTTL(rr dns.RR, ttl uint32) dns.RR {
	if rr.Header().Ttl <= ttl {
		return rr
	}
	// The copy of an address record can share the original's address, which saves an allocation.
	var capped dns.RR
	switch original := rr.(type) {
	case *dns.A:
		capped = new(*original)
	case *dns.AAAA:
		capped = new(*original)
	default:
		capped = dns.Copy(rr)
	}
	capped.Header().Ttl = ttl
	return capped
}
