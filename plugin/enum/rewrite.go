package enum

import (
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
)

// rewrite returns the ENUM name for a name that is a typed number, and its zone.
// It takes what match returned for the name.
func (h *handler) rewrite(name string, s *stanza, under *suffix) (canonical, zone string, ok bool) {
	if s == nil {
		return h.rewriteBare(name)
	}
	if number, ok := typedNumber(under.below(name), s.region); ok && strings.HasPrefix(number.Digits(), under.prefix) {
		return number.Name(under.tree), under.name, true
	}
	return "", "", false
}

// rewriteBare is rewrite for a name that is under no suffix.
func (h *handler) rewriteBare(name string) (canonical, zone string, ok bool) {
	if !hasPlus(name) {
		return "", "", false
	}
	number, ok := typedNumber(strings.TrimSuffix(name, "."), "")
	if !ok {
		return "", "", false
	}
	var best *suffix
	for _, s := range h.stanzas {
		for i := range s.suffixes {
			under := &s.suffixes[i]
			if s.bare && strings.HasPrefix(number.Digits(), under.prefix) && (best == nil || len(under.prefix) > len(best.prefix)) {
				best = under
			}
		}
	}
	if best == nil {
		return "", "", false
	}
	return number.Name(best.tree), best.name, true
}

// unescape undoes what the presentation format does to a number's punctuation.
var unescape = strings.NewReplacer(`\ `, " ", `\(`, "(", `\)`, ")", `\.`, " ")

func hasPlus(labels string) bool { return strings.HasPrefix(strings.TrimLeft(labels, `\(`), "+") }

// typedNumber reads the labels before a suffix. Without a plus sign they must be
// one label of several characters, so that no ENUM name is taken for a typed one.
func typedNumber(labels, region string) (e164.Number, bool) {
	if strings.Contains(labels, `\`) {
		labels = unescape.Replace(labels)
	}
	if len(labels) < 2 || strings.Contains(labels, ".") && !hasPlus(labels) {
		return e164.Number{}, false
	}
	number, err := e164.Parse(labels, region)
	return number, err == nil
}

// referralTTL is for the CNAME that leads from a typed name into a delegation.
const referralTTL = 60

// A restorer turns the reply for an ENUM name into one for the name as typed.
type restorer struct {
	dns.ResponseWriter
	typed     dns.Question
	canonical string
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
