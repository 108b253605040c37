package numbering

import (
	"encoding/binary"
	"iter"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Answer is the NAPTR set of an entry: its TTL (4 bytes), then RDLENGTH and
// RDATA of each record, by order and preference.
type Answer string

const ttlSize = 4

func appendTTL(answer []byte, ttl uint32) []byte { return binary.BigEndian.AppendUint32(answer, ttl) }

func appendData(answer []byte, data string) []byte {
	return append(binary.BigEndian.AppendUint16(answer, uint16(len(data))), data...)
}

// RRset returns the records of an answer that is not empty.
func (a Answer) RRset(owner zone.Name) zone.RRset {
	set, _ := zone.NewRRset(owner, dns.TypeNAPTR, binary.BigEndian.Uint32([]byte(a[:ttlSize])), string(a[ttlSize:])) // they were made here
	return set
}

// Equal reports whether an RRset has just these records, and their TTL.
func (a Answer) Equal(set zone.RRset) bool {
	count := 0
	for r := range a.Records() {
		if _, found := set.Find(r.Data); !found || r.TTL != set.TTL {
			return false
		}
		count++
	}
	return count == set.Len()
}

// Records yields the records, without an owner.
func (a Answer) Records() iter.Seq[zone.Record] {
	return func(yield func(zone.Record) bool) {
		if a == "" {
			return
		}
		r := zone.Record{Type: dns.TypeNAPTR, TTL: binary.BigEndian.Uint32([]byte(a[:ttlSize]))}
		for rest := string(a[ttlSize:]); rest != ""; {
			end := 2 + int(binary.BigEndian.Uint16([]byte(rest[:2])))
			r.Data, rest = rest[2:end], rest[end:]
			if !yield(r) {
				return
			}
		}
	}
}
