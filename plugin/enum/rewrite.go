package enum

import (
	"context"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
)

// serveTyped answers a query for a typed identifier.
func (h *handler) serveTyped(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, to rewrite) (int, error) {
	rewrites.WithLabelValues(to.zone).Inc()
	q := r.Question[0]
	switch {
	case to.fault != nil:
		m := reply.Error(r, dns.RcodeNameError, dns.ExtendedErrorCodeOther, to.fault.Error())
		m.Authoritative = true
		return reply.Send(w, m)
	case to.stanza.gateway != nil && (q.Qtype == dns.TypeA || q.Qtype == dns.TypeAAAA):
		return reply.Send(w, to.stanza.gatewayReply(r, to.zone))
	}
	rewritten := *r
	rewritten.Question = []dns.Question{{Name: to.canonical, Qtype: q.Qtype, Qclass: q.Qclass}}
	w = &restorer{ResponseWriter: w, typed: q, rewrite: to}
	s, under := h.match(to.canonical)
	next := h.next
	if to.dialled {
		next = (elsewhere{h})
		if h.blockZones.Matches(to.canonical) != "" {
			s = nil // the server knows best which block has the name, and that may be this one
		}
	}
	return serve(ctx, w, &rewritten, s, under, to.canonical, next)
}

// referralTTL is for the CNAME that leads from a typed name into a delegation.
const referralTTL = 60

// A restorer turns the reply for an ENUM name into one for the name as typed.
type restorer struct {
	dns.ResponseWriter
	rewrite
	typed dns.Question
}

// WriteMsg leaves reply and its records as they are: they may be in a cache.
func (w *restorer) WriteMsg(reply *dns.Msg) error {
	m := *reply
	m.Question = []dns.Question{w.typed}
	m.AuthenticatedData = false
	m.Extra = slices.Clone(reply.Extra)
	// Nothing can prove anything about a name that is in no zone.
	m.Ns = slices.DeleteFunc(slices.Clone(reply.Ns), func(rr dns.RR) bool {
		rrtype := rr.Header().Rrtype
		return rrtype == dns.TypeRRSIG || rrtype == dns.TypeNSEC || rrtype == dns.TypeNSEC3
	})
	m.Answer = make([]dns.RR, 0, len(reply.Answer))
	for _, rr := range reply.Answer {
		sig, isSignature := rr.(*dns.RRSIG)
		switch h := rr.Header(); {
		case strings.EqualFold(h.Name, w.canonical):
			if !isSignature {
				rr = dns.Copy(rr)
				rr.Header().Name = w.typed.Name
				m.Answer = append(m.Answer, rr)
			}
		case (h.Rrtype == dns.TypeDNAME || isSignature && sig.TypeCovered == dns.TypeDNAME) && dns.IsSubDomain(h.Name, w.canonical):
			// It is not above the typed name. The CNAME made from it is enough.
		default:
			m.Answer = append(m.Answer, rr)
		}
	}
	if m.Rcode == dns.RcodeNameError && w.stanza.gateway != nil && len(m.Answer) == 0 {
		m.Rcode = dns.RcodeSuccess // the name has the gateway's addresses
	}
	if w.dialled && !isReferral(reply) {
		w.stanza.adopt(&m, w.zone)
	}
	if isReferral(reply) {
		// The other server does not know the typed name, so the client needs the real one.
		header := dns.RR_Header{Name: w.typed.Name, Rrtype: dns.TypeCNAME, Class: dns.ClassINET, Ttl: referralTTL}
		m.Answer, m.Authoritative = []dns.RR{&dns.CNAME{Hdr: header, Target: w.canonical}}, true
	}
	return w.ResponseWriter.WriteMsg(&m)
}

func isReferral(m *dns.Msg) bool {
	has := func(rrtype uint16) bool {
		return slices.ContainsFunc(m.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == rrtype })
	}
	return m.Rcode == dns.RcodeSuccess && len(m.Answer) == 0 && has(dns.TypeNS) && !has(dns.TypeSOA)
}
