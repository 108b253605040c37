package zone

import (
	"math/rand/v2"

	"github.com/miekg/dns"
)

// AppendShuffled appends the RDATA of each record, in the order for one reply. Records of equal rank come
// in a random order, since many clients take the first and would otherwise all choose the same. The ranks
// stay in order, and so do the records of a type that has no ranks.
func (s RRset) AppendShuffled(dst []string) []string {
	rankLen, hasRanks := rankLenOf(s.Type)
	firstOfRank := len(dst)
	for rest := s.data; rest != ""; {
		var data string
		data, rest = cutData(rest)
		last := len(dst)
		dst = append(dst, data)
		if !hasRanks || last == firstOfRank {
			continue
		}

		// The rank starts the RDATA, so canonical order keeps the records of one rank together.
		if data[:rankLen] != dst[firstOfRank][:rankLen] {
			firstOfRank = last
			continue
		}
		other := firstOfRank + rand.IntN(last-firstOfRank+1)
		dst[last], dst[other] = dst[other], dst[last]
	}
	return dst
}

// rankLenOf returns how many bytes at the start of a type's RDATA say how good a record is. It reports
// false for a type whose records are no alternatives to each other.
func rankLenOf(rrtype uint16) (length int, hasRanks bool) {
	switch rrtype {
	case dns.TypeA, dns.TypeAAAA:
		return 0, true
	case dns.TypeMX, dns.TypeSRV:
		return 2, true // The preference, or the priority.
	case dns.TypeNAPTR:
		return 4, true // The order and the preference.
	}
	return 0, false
}

// AppendRRs appends the records as AppendShuffled orders them, for a section of a message. The owner is
// the text of their name.
func (s RRset) AppendRRs(section []dns.RR, owner string) []dns.RR {
	const typicalRecords = 8
	var buf [typicalRecords]string
	for _, data := range s.AppendShuffled(buf[:0]) {
		section = append(section, Record{Owner: s.Owner, Type: s.Type, TTL: s.TTL, Data: data}.RR(owner))
	}
	return section
}
