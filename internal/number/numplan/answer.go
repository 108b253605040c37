package numplan

import (
	"encoding/binary"
	"iter"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// MaxServices is how many records an answer may have. It keeps the answer within a DNS message.
const MaxServices = 100

// Answer is the NAPTR set of a number, a block or a range, packed into a string: its TTL in 4 bytes,
// and then the RDLENGTH and RDATA of each record, sorted by order and preference. [AppendTTL] and
// [AppendRecord] make one.
type Answer string

const (
	ttlSize      = 4
	rdlengthSize = 2

	// AnswerOverhead is the most bytes that an answer needs for each record, beside its RDATA.
	AnswerOverhead = ttlSize + rdlengthSize
)

// Entry is one number or one block with its records, as a zone can hold it.
type Entry struct {
	Subject
	// Answer has the entry's services. If it names a route, it has none, but still has the TTL.
	Answer Answer
	Route  Route
}

// RRset returns the entry's records, under its name in a zone.
func (e Entry) RRset(owner, origin zone.Name) (zone.RRset, error) {
	if e.Route == "" {
		return e.Answer.RRset(owner), nil
	}
	target, err := e.Route.Name(origin)
	return Alias(owner, e.Answer.ttl(), target), err
}

// AppendTTL starts an answer in a buffer.
func AppendTTL(answer []byte, ttl uint32) []byte {
	return binary.BigEndian.AppendUint32(answer, ttl)
}

// AppendRecord adds the RDATA of a record to an answer that has been started.
func AppendRecord[Data string | []byte](answer []byte, data Data) []byte {
	answer = binary.BigEndian.AppendUint16(answer, uint16(len(data)))
	return append(answer, data...)
}

func (a Answer) ttl() uint32 {
	return binary.BigEndian.Uint32([]byte(a[:ttlSize]))
}

// RRset returns the records under an owner's name. The answer must not be empty.
func (a Answer) RRset(owner zone.Name) zone.RRset {
	// NewRRset fails only for badly packed records, and AppendRecord has packed these.
	set, _ := zone.NewRRset(owner, dns.TypeNAPTR, a.ttl(), string(a[ttlSize:]))
	return set
}

// Records yields the records, without an owner.
func (a Answer) Records() iter.Seq[zone.Record] {
	return func(yield func(zone.Record) bool) {
		if a == "" {
			return
		}
		record := zone.Record{Type: dns.TypeNAPTR, TTL: a.ttl()}
		rest := string(a[ttlSize:])
		for rest != "" {
			end := rdlengthSize + int(binary.BigEndian.Uint16([]byte(rest[:rdlengthSize])))
			record.Data = rest[rdlengthSize:end]
			rest = rest[end:]
			if !yield(record) {
				return
			}
		}
	}
}

// ForNumber turns the answer of a range into that of one of its numbers. The number is written into
// each URI, as if the row had been for that number alone.
func (a Answer) ForNumber(id e164.Identifier) Answer {
	answer := []byte(a[:ttlSize])
	for r := range a.Records() {
		answer = AppendRecord(answer, withNumberFilledIn(r, id))
	}
	return Answer(answer)
}
