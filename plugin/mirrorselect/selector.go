package mirrorselect

import (
	"context"
	"net"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// provisionalTTL brings a client back soon after the probes have run.
const provisionalTTL = 3

// A selector edits the reply to one query.
type selector struct {
	dns.ResponseWriter
	ctx    context.Context
	stanza *stanza
	query  *dns.Msg
	// name and qtype are those of the question as it came, which later plugins may rewrite.
	name  string
	qtype uint16
}

// WriteMsg sends a changed copy. It leaves the original and its records alone, since they may be in a cache.
func (w *selector) WriteMsg(m *dns.Msg) error {
	if m.Rcode == dns.RcodeSuccess && !m.Truncated {
		if isAddressType(w.qtype) {
			m = w.chooseAddresses(m)
		} else {
			m = w.orderHints(m)
		}
	}
	return w.ResponseWriter.WriteMsg(m)
}

// chooseAddresses returns the reply to an A or AAAA query with only the chosen addresses, best first.
func (w *selector) chooseAddresses(original *dns.Msg) *dns.Msg {
	s := w.stanza
	if len(original.Answer) < s.fewestAddresses() {
		return original
	}
	set := spareSets.Get().(*addressSet)
	defer spareSets.Put(set)
	if !set.collect(original.Answer, w.qtype) || len(set.records) < s.fewestAddresses() {
		return original
	}
	if len(set.records) > probe.MaxAddresses {
		tooLargeAnswers.Inc()
		return set.replyWith(original, set.records, s.maxTTL)
	}

	request := w.requestFor(w.name)
	request.Signed = set.signed
	outcome := s.table.Rank(w.ctx, &request, set.candidates)

	dropLosers := false
	switch {
	case s.dualstack && outcome.AllDown && !set.signed && w.otherFamilyWorks():
		withheldAnswers.Inc()
		return withoutAddresses(original)
	case outcome.AnyPending && (s.wait == 0 || !outcome.AnyHealthy):
		// Only a hold in which an address has proved healthy shows that the silent ones are slower.
		unmeasuredAnswers.Inc()
	case !outcome.AnyUp:
		noResponseAnswers.Inc()
	case set.signed:
		// A signature covers the whole set, but in any order.
		reorderedAnswers.Inc()
	default:
		dropLosers = true
		selectedAnswers.Inc()
	}
	return set.replyWith(original, set.ranked(dropLosers), s.ttlFor(outcome))
}

// requestFor returns the request with which to rank the addresses of a host for this query's client.
func (w *selector) requestFor(host string) probe.Request {
	return probe.Request{Host: host, Client: w.client(), Rule: &w.stanza.Rule, Wait: w.stanza.wait}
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

// ttlFor returns the most seconds for which a client may keep an answer with some outcome.
func (s *stanza) ttlFor(outcome probe.Outcome) uint32 {
	if outcome.Provisional {
		return min(s.maxTTL, provisionalTTL)
	}
	return s.maxTTL
}

// fewestAddresses returns from how many addresses on a set is measured. A single one leaves no choice,
// but for that between the families.
func (s *stanza) fewestAddresses() int {
	if s.dualstack {
		return 1
	}
	return 2
}
