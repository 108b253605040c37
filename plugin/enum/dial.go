package enum

import (
	"context"
	"math/rand/v2"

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

// matchDialZone returns the longest dial zone of a name, with its stanza. The stanza is nil if there is none.
func (h *handler) matchDialZone(name string) (found *stanza, longest string) {
	for _, s := range h.stanzas {
		for _, dialZone := range s.dialZones {
			if len(dialZone) > len(longest) && within(name, dialZone) {
				found = s
				longest = dialZone
			}
		}
	}
	return found, longest
}

type dialledKey struct{}

// comesFromDialZone reports whether a query was made to answer one for a dial zone. Such a query must
// make no further one, or a Corefile could cause a loop.
func comesFromDialZone(ctx context.Context) bool { return ctx.Value(dialledKey{}) != nil }

// wholeServer is the next plugin for a number from a dial zone, whose ENUM name may be in another block.
// It asks the whole server and, if no block has the name, the plugin that really is the next.
type wholeServer struct {
	handler *handler
}

// Name implements plugin.Handler.
func (wholeServer) Name() string { return pluginName }

// ServeDNS implements plugin.Handler.
func (s wholeServer) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	dialled := context.WithValue(ctx, dialledKey{}, true)
	m, err := upstream.New().Lookup(dialled, request.Request{W: w, Req: r}, q.Name, q.Qtype)
	switch {
	case err != nil:
		return dns.RcodeServerFailure, err
	case m == nil:
		// The acl plugin has dropped the query, so the client gets no reply either.
		return dns.RcodeSuccess, nil
	case m.Rcode == dns.RcodeRefused && s.handler.blockZones.Matches(q.Name) == "":
		return passOn(ctx, w, r, s.handler.next)
	}
	return reply.Send(w, m)
}

// moveToDialZone makes a reply from the ENUM tree look like one of a dial zone. Resolvers accept no SOA
// or NS of another zone, and want authority from the server that they were sent to.
func (s *stanza) moveToDialZone(m *dns.Msg, dialZone string) {
	if m.Rcode != dns.RcodeSuccess && m.Rcode != dns.RcodeNameError {
		return
	}
	m.Authoritative = true
	// If the answer has an alias, that leads into the zone which the other sections speak of.
	if len(m.Answer) > 0 {
		return
	}
	ttl := uint32(negativeTTL)
	if soa := firstOfType(m.Ns, dns.TypeSOA); soa != nil {
		ttl = min(ttl, soa.Header().Ttl)
	}
	m.Ns = []dns.RR{s.soa(dialZone, ttl, dialSerial)}
}

// gatewayReply answers with those of the gateway's addresses that a query asks for. If there are none,
// it denies the type in the name of a zone.
func (s *stanza) gatewayReply(r *dns.Msg, zone string) *dns.Msg {
	q := r.Question[0]
	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true

	hdr := header(q.Name, q.Qtype, gatewayTTL)
	for _, address := range s.gateway {
		switch {
		case q.Qtype == dns.TypeA && address.Is4():
			m.Answer = append(m.Answer, &dns.A{Hdr: hdr, A: address.AsSlice()})
		case q.Qtype == dns.TypeAAAA && address.Is6():
			m.Answer = append(m.Answer, &dns.AAAA{Hdr: hdr, AAAA: address.AsSlice()})
		}
	}
	rand.Shuffle(len(m.Answer), func(i, j int) { m.Answer[i], m.Answer[j] = m.Answer[j], m.Answer[i] })
	if m.Answer == nil {
		m.Ns = []dns.RR{s.soa(zone, negativeTTL, dialSerial)}
	}
	return m
}

// dialZoneReply answers for a name that is no number, in a dial zone that no other plugin serves. Only
// the zone's apex exists, with its SOA, its NS and the gateway's addresses.
func (s *stanza) dialZoneReply(r *dns.Msg, name, dialZone string) *dns.Msg {
	q := r.Question[0]
	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	switch {
	case name != dialZone:
		m.Rcode = dns.RcodeNameError
		m.Ns = []dns.RR{s.soa(dialZone, negativeTTL, dialSerial)}
	case q.Qtype == dns.TypeSOA:
		m.Answer = []dns.RR{s.soa(q.Name, apexTTL, dialSerial)}
	case q.Qtype == dns.TypeNS:
		m.Answer = s.ns(q.Name)
	default:
		return s.gatewayReply(r, dialZone)
	}
	return m
}
