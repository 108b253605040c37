package enum

import (
	"context"
	"strings"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/numbering"
	"github.com/waypost-dns/waypost/internal/reply"
)

const (
	apexTTL = 3600
	// negativeTTL is how long a number that was just added may still seem unknown.
	negativeTTL = 60
)

// answer replies from the stanza's tables. Name is the query's, in lower case.
func (h *handler) answer(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, s *stanza, zone *suffix, name string) (int, error) {
	q, table := r.Question[0], s.tables.current.Load()
	var answer numbering.Answer
	status := numbering.Unknown
	if number, ok := e164.FromName(name, zone.tree); ok {
		answer, status = table.Lookup(number)
	}
	atApex := name == zone.name
	if atApex {
		status = max(status, numbering.Above)
	}
	zone.lookups[status].Inc()

	if status != numbering.Found && h.next != nil && s.fall.Through(name) {
		if status == numbering.Unknown {
			return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
		}
		// The name exists here, so the next plugin may add to it but not deny it.
		// Without its records we have our own reply, whatever its error was.
		other := nonwriter.New(w)
		_, _ = plugin.NextOrFailure(pluginName, h.next, ctx, other, r)
		if other.Msg != nil && other.Msg.Rcode == dns.RcodeSuccess && len(other.Msg.Answer) > 0 {
			return reply.Send(w, other.Msg)
		}
	}

	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	switch {
	case status == numbering.Unknown:
		m.Rcode = dns.RcodeNameError
	case status == numbering.Found && (q.Qtype == dns.TypeNAPTR || q.Qtype == dns.TypeANY):
		for record := range answer.Records() {
			m.Answer = append(m.Answer, record.RR(q.Name))
		}
	case atApex && (q.Qtype == dns.TypeSOA || q.Qtype == dns.TypeANY):
		m.Answer = []dns.RR{s.soa(q.Name, apexTTL, table.serial)}
	case atApex && q.Qtype == dns.TypeNS:
		for _, host := range s.nameServers {
			m.Answer = append(m.Answer, &dns.NS{Hdr: header(q.Name, dns.TypeNS, apexTTL), Ns: host})
		}
	}
	if len(m.Answer) == 0 {
		m.Ns = []dns.RR{s.soa(zone.name, negativeTTL, table.serial)}
	}
	reply.Fit(ctx, w, r, m, false)
	return reply.Send(w, m)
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
