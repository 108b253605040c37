package mirrorselect

import (
	"slices"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// otherFamilyWorks asks the later plugins for the name's addresses of the family that the query is not
// about, and reports whether one of those is healthy.
func (w *selector) otherFamilyWorks() bool {
	otherType := dns.TypeA
	if w.qtype == dns.TypeA {
		otherType = dns.TypeAAAA
	}
	query := new(dns.Msg).SetQuestion(w.name, otherType)
	query.RecursionDesired = w.query.RecursionDesired
	query.CheckingDisabled = w.query.CheckingDisabled
	if options := w.query.IsEdns0(); options != nil {
		query.Extra = []dns.RR{dns.Copy(options)}
	}

	// Whatever goes wrong with this query, the family is then not known to work.
	recorder := nonwriter.New(w.ResponseWriter)
	_, _ = plugin.NextOrFailure(pluginName, w.stanza.handler.next, w.ctx, recorder, query)
	var other addressSet
	if recorder.Msg == nil || !other.collect(recorder.Msg.Answer, otherType) {
		return false
	}

	request := w.requestFor(w.name)
	request.Signed = other.signed
	candidates := other.candidates[:min(len(other.candidates), probe.MaxAddresses)]
	return w.stanza.table.Rank(w.ctx, &request, candidates).AnyHealthy
}

// withholdAddresses makes a reply say that the name has no such addresses. It then has no
// SOA record, so resolvers do not cache it (RFC 2308, section 5), and clients see at once when the family
// is back. It has no NS records either, with which it would look like a referral.
func withholdAddresses(m *dns.Msg) {
	isAddress := func(rr dns.RR) bool { return isAddressType(rr.Header().Rrtype) }
	m.AuthenticatedData = false
	m.Answer = slices.DeleteFunc(slices.Clone(m.Answer), isAddress)
	m.Ns = nil
	m.Extra = slices.DeleteFunc(slices.Clone(m.Extra), isAddress)
}
