package mirrorselect

import (
	"net/netip"
	"strings"
	"sync"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// An addressSet is the addresses at the end of an answer's alias chain.
type addressSet struct {
	records    []dns.RR
	candidates []probe.Candidate // There is one for each record.
	chosen     []dns.RR
	signed     bool
}

// spareSets spares each answer the allocation of its set.
var spareSets = sync.Pool{New: func() any { return new(addressSet) }}

func isAddressType(rrtype uint16) bool { return rrtype == dns.TypeA || rrtype == dns.TypeAAAA }

// collect fills the set from an answer, in place of what it held. It reports false unless the answer has
// addresses of the type, all with one owner.
func (set *addressSet) collect(answer []dns.RR, qtype uint16) bool {
	*set = addressSet{records: set.records[:0], candidates: set.candidates[:0], chosen: set.chosen[:0]}
	var owner string
	for _, rr := range answer {
		header := rr.Header()
		if header.Rrtype != qtype {
			set.signed = set.signed || isSignatureOf(rr, qtype)
			continue
		}
		if len(set.records) == 0 {
			owner = header.Name
		}
		address, ok := addressOf(rr)
		// Nearly always the spelling is the same too, which is quicker to see.
		if !ok || (header.Name != owner && !strings.EqualFold(header.Name, owner)) {
			return false
		}
		set.candidates = append(set.candidates, probe.Candidate{Index: len(set.records), Addr: address})
		set.records = append(set.records, rr)
	}
	return len(set.records) > 0
}

// ranked returns the records in the order of the candidates.
func (set *addressSet) ranked(onlyKept bool) []dns.RR {
	for i := range set.candidates {
		if c := &set.candidates[i]; c.Kept || !onlyKept {
			set.chosen = append(set.chosen, set.records[c.Index])
		}
	}
	return set.chosen
}

// An answerMemory has room for all that the usual trimmed answer is made of.
type answerMemory struct {
	answer [3]dns.RR
	ipv4   [2]dns.A
}

// replaceIn gives the reply that the set came from a new answer, with some of the set's records in the
// place of all. Their TTL is at most ttl.
func (set *addressSet) replaceIn(m *dns.Msg, chosen []dns.RR, ttl uint32, memory *answerMemory) {
	qtype := set.records[0].Header().Rrtype
	answer := memory.answer[:0]
	for _, rr := range m.Answer {
		switch {
		case rr == set.records[0]:
			// All the chosen addresses take the place of the first one.
			for i, address := range chosen {
				answer = append(answer, memory.capTTL(i, address, ttl))
			}
		case isSignatureOf(rr, qtype):
			answer = append(answer, capTTL(rr, ttl))
		case rr.Header().Rrtype != qtype:
			answer = append(answer, rr)
		}
	}

	m.Answer = answer
	// A part of an RRset is not what a resolver has validated.
	m.AuthenticatedData = m.AuthenticatedData && len(chosen) == len(set.records)
}

// capTTL is like the function of that name, for the address record in some place of the set. It makes
// the copy in this memory if there is room.
func (memory *answerMemory) capTTL(place int, rr dns.RR, ttl uint32) dns.RR {
	original, isIPv4 := rr.(*dns.A)
	if !isIPv4 || place >= len(memory.ipv4) {
		return capTTL(rr, ttl)
	}
	capped := &memory.ipv4[place]
	*capped = *original
	capped.Hdr.Ttl = min(capped.Hdr.Ttl, ttl)
	return capped
}

// capTTL returns a record, or a copy of it, whose TTL is at most ttl.
func capTTL(rr dns.RR, ttl uint32) dns.RR {
	if rr.Header().Ttl <= ttl {
		return rr
	}
	capped := dns.Copy(rr)
	capped.Header().Ttl = ttl
	return capped
}

func addressOf(rr dns.RR) (netip.Addr, bool) {
	switch rr := rr.(type) {
	case *dns.A:
		return netip.AddrFromSlice(rr.A)
	case *dns.AAAA:
		return netip.AddrFromSlice(rr.AAAA)
	}
	return netip.Addr{}, false
}

func isSignatureOf(rr dns.RR, rrtype uint16) bool {
	signature, ok := rr.(*dns.RRSIG)
	return ok && signature.TypeCovered == rrtype
}
