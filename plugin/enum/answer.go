package enum

import (
	"context"
	"slices"
	"strings"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

const (
	apexTTL = 3600
	// negativeTTL is how long a number that was just added may still seem unknown.
	negativeTTL = 60
)

// answer replies from the stanza's tables. Name is the query's, in lower case.
func (s *stanza) answer(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, zone *suffix, name string, next plugin.Handler) (int, error) {
	q, table := r.Question[0], s.tables.current.Load()
	answer, status := s.find(table, zone, name)
	atApex := name == zone.apex
	zone.lookups[status].Inc()

	if status != numindex.Found && next != nil && s.fallsThrough(name) {
		if status == numindex.Unknown {
			return plugin.NextOrFailure(pluginName, next, ctx, w, r)
		}
		// The name exists here, so the next plugin may add to it but not deny it.
		// Without its records we have our own reply, whatever its error was.
		other := nonwriter.New(w)
		_, _ = plugin.NextOrFailure(pluginName, next, ctx, other, r)
		if other.Msg != nil && other.Msg.Rcode == dns.RcodeSuccess && len(other.Msg.Answer) > 0 {
			return reply.Send(w, other.Msg)
		}
	}

	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	switch {
	case status == numindex.Unknown:
		m.Rcode = dns.RcodeNameError
	case status == numindex.Found && (q.Qtype == dns.TypeNAPTR || q.Qtype == dns.TypeANY):
		for record := range answer.Records() {
			m.Answer = append(m.Answer, record.RR(q.Name))
		}
	case atApex && (q.Qtype == dns.TypeSOA || q.Qtype == dns.TypeANY):
		m.Answer = []dns.RR{s.soa(q.Name, apexTTL, table.serial)}
	case atApex && q.Qtype == dns.TypeNS:
		m.Answer = s.ns(q.Name)
	}
	if len(m.Answer) == 0 {
		m.Ns = []dns.RR{s.soa(zone.apex, negativeTTL, table.serial)}
	}
	reply.Fit(ctx, w, r, m, false)
	return reply.Send(w, m)
}

func (s *stanza) find(table *table, under *suffix, name string) (answer numplan.Answer, status numindex.Status) {
	var buf [e164.MaxDigits]byte
	if under.space == e164.Phone || under.space == e164.EAN {
		if digits := under.digits(buf[:0], name); len(digits) > 0 {
			answer, status = table.LookupPath(under.space, string(digits))
		}
	} else if id, exact, ok := under.identify(name); ok {
		answer, status = table.Lookup(id)
		if !exact {
			status = min(status, numindex.Above)
		}
	}
	for i := 0; status == numindex.Unknown && i < len(s.suffixes); i++ {
		if within(s.suffixes[i].name, name) {
			status = numindex.Above
		}
	}
	return answer, status
}

func (s *stanza) fallsThrough(name string) bool {
	return slices.ContainsFunc(s.fall.Zones, func(zone string) bool { return within(name, zone) })
}

func header(owner string, rrtype uint16, ttl uint32) dns.RR_Header {
	return dns.RR_Header{Name: owner, Rrtype: rrtype, Class: dns.ClassINET, Ttl: ttl}
}

func (s *stanza) soa(zone string, ttl, serial uint32) dns.RR {
	return &dns.SOA{
		Hdr: header(zone, dns.TypeSOA, ttl), Ns: s.nameServers[0], Mbox: "hostmaster." + strings.ToLower(zone),
		Serial: serial, Refresh: 7200, Retry: 1800, Expire: 1209600, Minttl: negativeTTL,
	}
}

func (s *stanza) ns(zone string) (records []dns.RR) {
	for _, host := range s.nameServers {
		records = append(records, &dns.NS{Hdr: header(zone, dns.TypeNS, apexTTL), Ns: host})
	}
	return records
}
