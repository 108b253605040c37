package enum

import (
	"context"
	"slices"

	"github.com/coredns/coredns/plugin/pkg/upstream"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
)

const (
	gatewayTTL = 300
	// dialSerial never changes, since a dial zone is not transferred.
	dialSerial = 1
)

// matchDial finds the longest dial zone of a name in lower case.
func (h *handler) matchDial(name string) (found *stanza, longest string) {
	for _, s := range h.stanzas {
		for _, zone := range s.dialZones {
			if len(zone) > len(longest) && within(name, zone) {
				found, longest = s, zone
			}
		}
	}
	return found, longest
}

// dialledKey marks the context of a query that a dial zone has made, so that it makes no other.
type dialledKey struct{}

// elsewhere asks the whole server, and then the next plugin if no block has the name.
type elsewhere struct{ *handler }

// ServeDNS implements plugin.Handler.
func (e elsewhere) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	m, err := upstream.New().Lookup(context.WithValue(ctx, dialledKey{}, true), request.Request{W: w, Req: r}, q.Name, q.Qtype)
	switch {
	case err != nil:
		return dns.RcodeServerFailure, err
	case m == nil: // acl has dropped the query
		return dns.RcodeSuccess, nil
	case m.Rcode == dns.RcodeRefused && e.blockZones.Matches(q.Name) == "":
		return passOn(ctx, w, r, e.next)
	}
	return reply.Send(w, m)
}

// adopt makes a reply from the ENUM tree one of a dial zone. Resolvers take
// no SOA or NS from another zone, and want authority from the server they were sent to.
func (s *stanza) adopt(m *dns.Msg, zone string) {
	if m.Rcode != dns.RcodeSuccess && m.Rcode != dns.RcodeNameError {
		return
	}
	m.Authoritative = true
	if len(m.Answer) > 0 {
		return // any alias leads into the zone that the other sections speak of
	}
	ttl := uint32(negativeTTL)
	if i := slices.IndexFunc(m.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeSOA }); i >= 0 {
		ttl = min(ttl, m.Ns[i].Header().Ttl)
	}
	m.Ns = []dns.RR{s.soa(zone, ttl, dialSerial)}
}

func (s *stanza) gatewayReply(r *dns.Msg, zone string) *dns.Msg {
	q, m := r.Question[0], new(dns.Msg).SetReply(r)
	m.Authoritative = true
	for _, address := range s.gateway {
		switch h := header(q.Name, q.Qtype, gatewayTTL); {
		case q.Qtype == dns.TypeA && address.Is4():
			m.Answer = append(m.Answer, &dns.A{Hdr: h, A: address.AsSlice()})
		case q.Qtype == dns.TypeAAAA && address.Is6():
			m.Answer = append(m.Answer, &dns.AAAA{Hdr: h, AAAA: address.AsSlice()})
		}
	}
	if m.Answer == nil {
		m.Ns = []dns.RR{s.soa(zone, negativeTTL, dialSerial)}
	}
	return m
}

// dialZoneReply is for a name that is no number, in a dial zone that no other plugin serves.
func (s *stanza) dialZoneReply(r *dns.Msg, name, zone string) *dns.Msg {
	q, m := r.Question[0], s.gatewayReply(r, zone)
	switch {
	case name != zone:
		m.Rcode, m.Answer, m.Ns = dns.RcodeNameError, nil, []dns.RR{s.soa(zone, negativeTTL, dialSerial)}
	case q.Qtype == dns.TypeSOA:
		m.Answer, m.Ns = []dns.RR{s.soa(q.Name, apexTTL, dialSerial)}, nil
	case q.Qtype == dns.TypeNS:
		m.Answer, m.Ns = s.ns(q.Name), nil
	}
	return m
}
