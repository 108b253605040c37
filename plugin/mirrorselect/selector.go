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

// pendingTTL brings the client back soon after the probes have run.
const pendingTTL = 3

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
	records    []dns.RR
	candidates []probe.Candidate
	chosen     []dns.RR
	signed     bool
}

var scratch = sync.Pool{New: func() any { return new(addressSet) }}

// WriteMsg leaves reply and its records as they are: they may be in a cache.
func (w *selector) WriteMsg(reply *dns.Msg) error {
	if reply.Rcode != dns.RcodeSuccess || reply.Truncated || len(reply.Answer) < 2 {
		return w.ResponseWriter.WriteMsg(reply)
	}
	set := scratch.Get().(*addressSet)
	defer scratch.Put(set)
	if !set.find(reply.Answer, w.qtype) {
		return w.ResponseWriter.WriteMsg(reply)
	}
	chosen, ttl := w.choose(set)

	m := *reply
	m.Answer = make([]dns.RR, 0, len(reply.Answer)-len(set.records)+len(chosen))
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
func (w *selector) choose(set *addressSet) ([]dns.RR, uint32) {
	if len(set.records) > probe.MaxAddresses {
		tooMany.Inc()
		return set.records, w.maxTTL
	}
	all := set.candidates
	w.table.Rank(w.ctx, probe.Request{Host: w.name, Client: w.client(), Rule: &w.Rule, Wait: w.wait, Signed: set.signed}, all)
	pending := slices.ContainsFunc(all, func(c probe.Candidate) bool { return c.State == probe.Pending })
	ttl, trim := w.maxTTL, false
	if pending {
		ttl = min(ttl, pendingTTL)
	}
	switch someUp := all[0].State == probe.Up; {
	case pending && (w.wait == 0 || !someUp): // after a wait, the silent ones are the slower ones
		unmeasured.Inc()
	case !someUp:
		noResponse.Inc()
	case set.signed: // a signature covers the whole set, in any order
		reordered.Inc()
	default:
		trim = true
		selected.Inc()
	}
	for _, c := range all {
		if c.Kept || !trim {
			set.chosen = append(set.chosen, set.records[c.Index])
		}
	}
	return set.chosen, ttl
}

func (w *selector) client() netip.Addr {
	switch addr := w.RemoteAddr().(type) {
	case *net.UDPAddr:
		return addr.AddrPort().Addr()
	case *net.TCPAddr:
		return addr.AddrPort().Addr()
	}
	return netip.Addr{}
}

// find fails unless the answer has one set of several addresses.
func (set *addressSet) find(answer []dns.RR, qtype uint16) bool {
	*set = addressSet{records: set.records[:0], candidates: set.candidates[:0], chosen: set.chosen[:0]}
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
			return false
		}
		set.records, set.candidates = append(set.records, rr), append(set.candidates, probe.Candidate{Index: len(set.records), Addr: addr})
	}
	return len(set.records) > 1
}

func signs(rr dns.RR, rrtype uint16) bool {
	sig, ok := rr.(*dns.RRSIG)
	return ok && sig.TypeCovered == rrtype
}

func capTTL(rr dns.RR, ttl uint32) dns.RR {
	if rr.Header().Ttl <= ttl {
		return rr
	}
	switch original := rr.(type) { // an address needs no copy of its own
	case *dns.A:
		rr = new(*original)
	case *dns.AAAA:
		rr = new(*original)
	default:
		rr = dns.Copy(rr)
	}
	rr.Header().Ttl = ttl
	return rr
}
