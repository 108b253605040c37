package express

import (
	"slices"

	"github.com/miekg/dns"
)

// ednsTerms is what a request has said about EDNS. Plugins and CoreDNS's server copy too much of a
// request's OPT record into the reply, or leave it out, so the listener has the last word (RFC 8906).
type ednsTerms struct {
	isSpoken bool
	// isMalformed is set for a request with several OPT records, or with one that is not of the root
	// (RFC 6891, section 6.1).
	isMalformed bool
	dnssecOK    bool
	ownSize     uint16
}

// negotiate reads the terms of a request whose route may be nil. It lowers the size that the request
// offers to that of the route, so that every plugin makes its reply fit.
func negotiate(r *dns.Msg, route *route) ednsTerms {
	terms := ednsTerms{ownSize: defaultDatagramSize}
	if route != nil {
		terms.ownSize = uint16(route.datagramSize)
	}
	for _, record := range r.Extra {
		opt, ok := record.(*dns.OPT)
		if !ok {
			continue
		}
		if terms.isSpoken || opt.Hdr.Name != "." {
			return ednsTerms{isMalformed: true}
		}
		terms.isSpoken = true
		terms.dnssecOK = opt.Do()
		opt.SetUDPSize(min(opt.UDPSize(), terms.ownSize))
	}
	return terms
}

// apply gives a reply the OPT record that it must have, or takes away one that it must not.
func (terms ednsTerms) apply(m *dns.Msg) {
	isOPT := func(record dns.RR) bool { return record.Header().Rrtype == dns.TypeOPT }
	at := slices.IndexFunc(m.Extra, isOPT)
	if !terms.isSpoken {
		if at >= 0 {
			m.Extra = slices.DeleteFunc(slices.Clone(m.Extra), isOPT)
		}
		return
	}

	// A plugin may keep its reply, or the request whose record that has, so neither is changed in place.
	opt := &dns.OPT{Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeOPT, Class: terms.ownSize}}
	opt.SetDo(terms.dnssecOK)
	if at < 0 {
		// A TSIG must stay last.
		m.Extra = append([]dns.RR{opt}, m.Extra...)
		return
	}
	if original, ok := m.Extra[at].(*dns.OPT); ok {
		opt.Option = original.Option
	}
	m.Extra = slices.Clone(m.Extra)
	m.Extra[at] = opt
}
