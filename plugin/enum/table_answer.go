package enum

import (
	"context"
	"slices"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/packed"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/zone"
)

// answerFromTable replies to a query for a name under a suffix whose stanza has tables.
func answerFromTable(
	ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name string, under match, next plugin.Handler,
) (int, error) {
	s := under.stanza
	table := s.tables.current.Load()
	entry := under.lookUp(table, name, nil)
	status := entry.Status
	under.suffix.lookups[status].Inc()

	if status != numindex.Found && next != nil && s.fallsThrough(name) {
		if status == numindex.Unknown {
			return plugin.NextOrFailure(pluginName, next, ctx, w, r)
		}
		// The name exists here, so the next plugin may add records to it, but must not deny it.
		if other := positiveReplyOf(ctx, w, r, next); other != nil {
			return reply.Send(w, other)
		}
	}

	q := r.Question[0]
	atApex := name == under.suffix.apex
	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	switch {
	case status == numindex.Unknown:
		m.Rcode = dns.RcodeNameError
	case status == numindex.Found && asksForNAPTR(q.Qtype):
		m.Answer = entry.Answer.RRset("").AppendRRs(nil, q.Name)
		if wireName, err := zone.ParseName(name); err == nil {
			contract.NotePattern(ctx, patternOf(wireName, entry))
		}
	case atApex && (q.Qtype == dns.TypeSOA || q.Qtype == dns.TypeANY):
		m.Answer = []dns.RR{s.soa(q.Name, apexTTL, table.serial)}
	case atApex && q.Qtype == dns.TypeNS:
		m.Answer = s.ns(q.Name)
	}
	if len(m.Answer) == 0 {
		m.Ns = []dns.RR{s.soa(under.suffix.apex, negativeTTL, table.serial)}
	}
	reply.Fit(ctx, w, r, m, false)
	return reply.Send(w, m)
}

func asksForNAPTR(qtype uint16) bool { return qtype == dns.TypeNAPTR || qtype == dns.TypeANY }

// positiveReplyOf asks the next plugin, and returns its reply if that has records. It returns nil for a
// denial or a failure.
func positiveReplyOf(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, next plugin.Handler) *dns.Msg {
	recorder := nonwriter.New(w)
	_, _ = plugin.NextOrFailure(pluginName, next, ctx, recorder, r)
	if m := recorder.Msg; m != nil && m.Rcode == dns.RcodeSuccess && len(m.Answer) > 0 {
		return m
	}
	return nil
}

// lookUp returns what a table has for a name under the matched suffix. The scratch memory may be nil.
func (m match) lookUp(table *table, name string, scratch *packed.Scratch) (entry numindex.Match) {
	under := m.suffix
	if under.space == e164.Phone || under.space == e164.EAN {
		var memory [e164.MaxDigits]byte
		if digits := under.appendDigits(memory[:0], name); len(digits) > 0 {
			entry = table.LookupPath(under.space, string(digits), scratch)
		}
	} else if id, exact, ok := under.identify(name); ok {
		entry = table.LookupPath(id.Space(), id.Path(), scratch)
		if !exact {
			entry.Status = min(entry.Status, numindex.PrefixOnly)
		}
	}

	if entry.Status == numindex.Unknown && m.stanza.hasSuffixWithin(name) {
		entry.Status = numindex.PrefixOnly
	}
	return entry
}

// patternOf returns the zone.Result.Pattern for a name that has found an entry: the name of the prefix of
// its block or range.
func patternOf(name zone.Name, entry numindex.Match) zone.Name {
	if entry.FreeDigits == 0 {
		return ""
	}
	for range min(entry.FreeDigits, name.Labels()) {
		name = name.Parent()
	}
	return name
}

// hasSuffixWithin reports whether one of the stanza's suffixes is at or below a name. Such a name exists,
// even if the tables have nothing there.
func (s *stanza) hasSuffixWithin(name string) bool {
	for i := range s.suffixes {
		if within(s.suffixes[i].name, name) {
			return true
		}
	}
	return false
}

func (s *stanza) fallsThrough(name string) bool {
	return slices.ContainsFunc(s.fall.Zones, func(zone string) bool { return within(name, zone) })
}
