package mirrorselect

import (
	"context"
	"net"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// provisionalTTL brings a client back soon after the probes have run.
const provisionalTTL = 1

// A selector edits the reply to one query.
type selector struct {
	dns.ResponseWriter
	ctx    context.Context
	stanza *stanza
	query  *dns.Msg
	// name and qtype are those of the question as it came, which later plugins may rewrite.
	name  string
	qtype uint16
	// memory spares the answer allocations of its own. A query has only one reply.
	memory answerMemory
}

// WriteMsg changes a reply and sends it. The message is ours to change, as it is for every plugin on its
// way. Its records and their slices are not, since they may be in a cache.
func (w *selector) WriteMsg(m *dns.Msg) error {
	if m.Rcode == dns.RcodeSuccess && !m.Truncated {
		if isAddressType(w.qtype) {
			w.chooseAddresses(m)
		} else {
			w.orderHints(m)
		}
	}
	return w.ResponseWriter.WriteMsg(m)
}

// chooseAddresses leaves only the chosen addresses in the reply to an A or AAAA query, best first.
func (w *selector) chooseAddresses(m *dns.Msg) {
	s := w.stanza
	if len(m.Answer) < s.fewestAddresses() {
		return
	}
	set := spareSets.Get().(*addressSet)
	defer spareSets.Put(set)
	if !set.collect(m.Answer, w.qtype) || len(set.records) < s.fewestAddresses() {
		return
	}
	if len(set.records) > probe.MaxAddresses {
		tooLargeAnswers.Inc()
		set.replaceIn(m, set.records, s.maxTTL, &w.memory)
		return
	}

	request := w.requestFor(w.name)
	request.Signed = set.signed
	outcome := s.table.Rank(w.ctx, &request, set.candidates)

	dropLosers := false
	switch {
	case s.dualstack && outcome.AllDown && !set.signed && w.otherFamilyWorks():
		withheldAnswers.Inc()
		withholdAddresses(m)
		return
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
	set.replaceIn(m, set.ranked(dropLosers), s.ttlFor(outcome), &w.memory)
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
	switch {
	case outcome.Provisional:
		return min(s.maxTTL, provisionalTTL)
	case outcome.AnyProbed:
		return s.choiceTTL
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
