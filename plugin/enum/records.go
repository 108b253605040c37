package enum

import (
	"strings"

	"github.com/miekg/dns"
)

// These are the times of the zones that the plugin makes up, in seconds.
const (
	apexTTL = 3600
	// negativeTTL is how long a number that was just added may still seem unknown.
	negativeTTL = 60

	soaRefresh = 7200
	soaRetry   = 1800
	soaExpire  = 1209600
)

func header(owner string, rrtype uint16, ttl uint32) dns.RR_Header {
	return dns.RR_Header{Name: owner, Rrtype: rrtype, Class: dns.ClassINET, Ttl: ttl}
}

// soa returns the SOA record of a table's zone or of a dial zone. The owner keeps its case.
func (s *stanza) soa(owner string, ttl, serial uint32) dns.RR {
	return &dns.SOA{
		Hdr:     header(owner, dns.TypeSOA, ttl),
		Ns:      s.nameServers[0],
		Mbox:    "hostmaster." + strings.ToLower(owner),
		Serial:  serial,
		Refresh: soaRefresh,
		Retry:   soaRetry,
		Expire:  soaExpire,
		Minttl:  negativeTTL,
	}
}

// ns returns the NS records of such a zone. The owner keeps its case.
func (s *stanza) ns(owner string) []dns.RR {
	records := make([]dns.RR, len(s.nameServers))
	for i, host := range s.nameServers {
		records[i] = &dns.NS{Hdr: header(owner, dns.TypeNS, apexTTL), Ns: host}
	}
	return records
}

// firstOfType returns the first record of a type in a section, or nil.
func firstOfType(section []dns.RR, rrtype uint16) dns.RR {
	for _, rr := range section {
		if rr.Header().Rrtype == rrtype {
			return rr
		}
	}
	return nil
}
