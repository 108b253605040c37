package enum

import (
	"context"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
)

// referralTTL is that of the CNAME which leads from a typed name into a delegation.
const referralTTL = 60

// serveTyped answers a query for a typed identifier. As a rule, it asks for the identifier's ENUM name,
// and gives the reply back under the name that was typed.
func (h *handler) serveTyped(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, to rewrite) (int, error) {
	rewritesTotal.WithLabelValues(to.zone).Inc()
	q := r.Question[0]
	if to.fault != nil {
		m := reply.Error(r, dns.RcodeNameError, dns.ExtendedErrorCodeOther, to.fault.Error())
		m.Authoritative = true
		return reply.Send(w, m)
	}
	if to.stanza.gateway != nil && (q.Qtype == dns.TypeA || q.Qtype == dns.TypeAAAA) {
		return reply.Send(w, to.stanza.gatewayReply(r, to.zone))
	}

	rewritten := *r
	rewritten.Question = []dns.Question{{Name: to.enumName, Qtype: q.Qtype, Qclass: q.Qclass}}
	w = &restorer{ResponseWriter: w, rewrite: to, typed: q}

	under := h.matchSuffix(to.enumName)
	next := h.next
	if to.dialled {
		next = wholeServer{handler: h}
		// The server knows best which block has the name. That may be this one, or one with a longer zone.
		if h.blockZones.Matches(to.enumName) != "" {
			under = match{}
		}
	}
	return serveENUMName(ctx, w, &rewritten, to.enumName, under, next)
}

// A restorer turns the reply for an ENUM name into one for the name as it was typed.
type restorer struct {
	dns.ResponseWriter
	rewrite
	typed dns.Question
}

// WriteMsg sends a changed copy. It leaves the original and its records alone, since they may be in a cache.
func (w *restorer) WriteMsg(original *dns.Msg) error {
	m := *original
	m.Question = []dns.Question{w.typed}
	m.Answer = w.restoreAnswer(original.Answer)
	m.Extra = slices.Clone(original.Extra)
	// Nothing can prove anything about a name that is in no zone.
	m.Ns = slices.DeleteFunc(slices.Clone(original.Ns), isDNSSECRecord)
	m.AuthenticatedData = false

	// With a gateway, every typed name has addresses, and so exists.
	if m.Rcode == dns.RcodeNameError && w.stanza.gateway != nil && len(m.Answer) == 0 {
		m.Rcode = dns.RcodeSuccess
	}
	switch {
	case isReferral(original):
		// The other server does not know the typed name, so the client needs the real one.
		m.Answer = []dns.RR{&dns.CNAME{Hdr: header(w.typed.Name, dns.TypeCNAME, referralTTL), Target: w.enumName}}
		m.Authoritative = true
	case w.dialled:
		w.stanza.moveToDialZone(&m, w.zone)
	}
	return w.ResponseWriter.WriteMsg(&m)
}

// restoreAnswer gives the records of the ENUM name the typed name as their owner. It drops what would no
// longer be true of that name.
func (w *restorer) restoreAnswer(original []dns.RR) []dns.RR {
	answer := make([]dns.RR, 0, len(original))
	for _, rr := range original {
		owner := rr.Header().Name
		_, isSignature := rr.(*dns.RRSIG)
		switch {
		case strings.EqualFold(owner, w.enumName):
			if !isSignature {
				renamed := dns.Copy(rr)
				renamed.Header().Name = w.typed.Name
				answer = append(answer, renamed)
			}
		case isOrSignsDNAME(rr) && dns.IsSubDomain(owner, w.enumName):
			// The DNAME is not above the typed name. The CNAME that was made from it is enough.
		default:
			answer = append(answer, rr)
		}
	}
	return answer
}

func isOrSignsDNAME(rr dns.RR) bool {
	if signature, ok := rr.(*dns.RRSIG); ok {
		return signature.TypeCovered == dns.TypeDNAME
	}
	return rr.Header().Rrtype == dns.TypeDNAME
}

func isDNSSECRecord(rr dns.RR) bool {
	rrtype := rr.Header().Rrtype
	return rrtype == dns.TypeRRSIG || rrtype == dns.TypeNSEC || rrtype == dns.TypeNSEC3
}

func isReferral(m *dns.Msg) bool {
	return m.Rcode == dns.RcodeSuccess &&
		len(m.Answer) == 0 &&
		firstOfType(m.Ns, dns.TypeNS) != nil &&
		firstOfType(m.Ns, dns.TypeSOA) == nil
}
