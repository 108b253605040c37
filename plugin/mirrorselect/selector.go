package mirrorselect

import (
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/probe"
)

const (
	// pendingTTL brings the client back soon after the probes have run.
	pendingTTL = 3
	// maxAddresses is the largest set that is probed.
	maxAddresses = 32
)

// A selector edits the reply to one A or AAAA query.
type selector struct {
	dns.ResponseWriter
	*stanza
	ctx   context.Context
	name  string
	qtype uint16
}

// addressSet is the addresses at the end of an answer's alias chain.
type addressSet struct {
	records []dns.RR
	addrs   []netip.Addr
	signed  bool
}

// WriteMsg leaves reply and its records as they are: they may be in a cache.
func (w *selector) WriteMsg(reply *dns.Msg) error {
	if reply.Rcode != dns.RcodeSuccess || reply.Truncated || len(reply.Answer) < 2 {
		return w.ResponseWriter.WriteMsg(reply)
	}
	set, ok := findAddresses(reply.Answer, w.qtype)
	if !ok {
		return w.ResponseWriter.WriteMsg(reply)
	}
	chosen, ttl := w.choose(set)

	m := *reply
	m.Answer = make([]dns.RR, 0, len(reply.Answer))
	m.AuthenticatedData = m.AuthenticatedData && len(chosen) == len(set.records)
	for _, rr := range reply.Answer {
		switch {
		case rr == set.records[0]:
			for _, address := range chosen {
				m.Answer = append(m.Answer, capTTL(address, ttl))
			}
		case signs(rr, w.qtype):
			m.Answer = append(m.Answer, capTTL(rr, ttl))
		case rr.Header().Rrtype != w.qtype:
			m.Answer = append(m.Answer, rr)
		}
	}
	return w.ResponseWriter.WriteMsg(&m)
}

// choose returns the records to send, best first, and the cap on their TTL.
func (w *selector) choose(set addressSet) ([]dns.RR, uint32) {
	if len(set.addrs) > maxAddresses {
		tooMany.Inc()
		return set.records, w.maxTTL
	}
	scores := w.table.Scores(w.ctx, w.name, set.addrs, w.wait)
	some := func(state probe.State) bool {
		return slices.ContainsFunc(scores, func(s probe.Score) bool { return s.State == state })
	}
	ttl := w.maxTTL
	if some(probe.Pending) {
		ttl = min(ttl, pendingTTL)
		// After a wait, those that have not responded are the slower ones.
		if w.wait == 0 || !some(probe.Up) {
			unmeasured.Inc()
			return set.records, ttl
		}
	}
	if !some(probe.Up) {
		noResponse.Inc()
		return set.records, ttl
	}

	order, kept := w.rule.Choose(scores)
	if set.signed { // a signature covers the whole set, in any order
		kept = len(order)
		reordered.Inc()
	} else {
		selected.Inc()
	}
	chosen := make([]dns.RR, kept)
	for i := range chosen {
		chosen[i] = set.records[order[i]]
	}
	return chosen, ttl
}

// findAddresses fails unless the answer has one set of several addresses.
func findAddresses(answer []dns.RR, qtype uint16) (set addressSet, ok bool) {
	set.records, set.addrs = make([]dns.RR, 0, len(answer)), make([]netip.Addr, 0, len(answer))
	for _, rr := range answer {
		set.signed = set.signed || signs(rr, qtype)
		if rr.Header().Rrtype != qtype {
			continue
		}
		var addr netip.Addr
		switch rr := rr.(type) {
		case *dns.A:
			addr, _ = netip.AddrFromSlice(rr.A)
		case *dns.AAAA:
			addr, _ = netip.AddrFromSlice(rr.AAAA)
		}
		if !addr.IsValid() || len(set.records) > 0 && !strings.EqualFold(rr.Header().Name, set.records[0].Header().Name) {
			return set, false
		}
		set.records, set.addrs = append(set.records, rr), append(set.addrs, addr)
	}
	return set, len(set.records) > 1
}

func signs(rr dns.RR, rrtype uint16) bool {
	sig, ok := rr.(*dns.RRSIG)
	return ok && sig.TypeCovered == rrtype
}

func capTTL(rr dns.RR, ttl uint32) dns.RR {
	if rr.Header().Ttl > ttl {
		rr = dns.Copy(rr)
		rr.Header().Ttl = ttl
	}
	return rr
}
