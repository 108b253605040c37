package codec

import (
	"math"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Position is the number of changes that a zone has had. Unlike a serial, it never wraps or jumps.
type Position uint64

// Entry is one change of a zone.
type Entry struct {
	Time time.Time
	// Who is the author of the change, such as the name of a TSIG key.
	Who string
	// From is where the change came from, such as the client's address.
	From string
	// Why is the reason that was given for the change, if any.
	Why string
	// Request identifies the request that made the change, so that a retry can learn that it has
	// been made. It may be empty, or journal.AnyRequest.
	Request string
	// Urgent is set if the change was asked not to wait for its batch.
	Urgent bool
	Diff   zone.Diff
}

// The tags of an entry's attributes.
const (
	tagWho     = 1
	tagFrom    = 2
	tagWhy     = 3
	tagRequest = 4
	tagUrgent  = 5
)

const (
	// attributeCountOffset is where an encoded entry has its number of attributes.
	attributeCountOffset = 8
	// typicalEntryBytes is enough for most entries, which then take one allocation to encode.
	typicalEntryBytes = 512
)

// EncodeEntry returns the bytes of an entry. It cuts each text to 65,535 bytes.
func EncodeEntry(e Entry) []byte {
	// Growing the buffer step by step would be much of the cost of a large change.
	recordBytes := 0
	for _, records := range [][]zone.Record{e.Diff.Deleted, e.Diff.Added} {
		for _, r := range records {
			recordBytes += r.Size()
		}
	}
	b := make([]byte, 0, typicalEntryBytes+recordBytes)
	b = be.AppendUint64(b, uint64(e.Time.UnixNano()))

	b = append(b, 0) // This is the number of attributes, which appendAttribute raises.
	b = appendAttribute(b, tagWho, e.Who)
	b = appendAttribute(b, tagFrom, e.From)
	if e.Why != "" {
		b = appendAttribute(b, tagWhy, e.Why)
	}
	if e.Request != "" {
		b = appendAttribute(b, tagRequest, e.Request)
	}
	if e.Urgent {
		b = appendAttribute(b, tagUrgent, "")
	}

	b = be.AppendUint32(b, uint32(len(e.Diff.Deleted)))
	b = be.AppendUint32(b, uint32(len(e.Diff.Added)))
	b = appendSOAAndRecords(b, e.Diff.From, e.Diff.Deleted)
	return appendSOAAndRecords(b, e.Diff.To, e.Diff.Added)
}

// appendAttribute adds an attribute to the entry that b holds, and counts it there.
func appendAttribute(b []byte, tag byte, text string) []byte {
	text = text[:min(len(text), math.MaxUint16)]
	b[attributeCountOffset]++
	b = append(b, tag)
	b = be.AppendUint16(b, uint16(len(text)))
	return append(b, text...)
}

// appendSOAAndRecords appends one half of a difference, in the order of an IXFR.
func appendSOAAndRecords(b []byte, soa zone.Record, records []zone.Record) []byte {
	b = soa.AppendWire(b)
	for _, record := range records {
		b = record.AppendWire(b)
	}
	return b
}

// DecodeEntry is the inverse of EncodeEntry. The position only names the entry in an error.
func DecodeEntry(at Position, body string) (Entry, error) {
	d := decoder{rest: body}
	e := Entry{Time: time.Unix(0, int64(d.uint(8))).UTC()}

	attributes := d.uint(1)
	for range attributes {
		tag := d.uint(1)
		text := d.bytes(d.uint(2))
		e.setAttribute(tag, text)
	}

	deleted := d.uint(4)
	added := d.uint(4)
	e.Diff.From, e.Diff.Deleted = d.soaAndRecords(deleted)
	e.Diff.To, e.Diff.Added = d.soaAndRecords(added)
	if !d.done() {
		return Entry{}, damage.Errorf("change %d is malformed", at)
	}
	return e, nil
}

// setAttribute sets the field that a tag stands for. It ignores unknown tags, which a later
// release may have written.
func (e *Entry) setAttribute(tag uint64, text string) {
	switch tag {
	case tagWho:
		e.Who = text
	case tagFrom:
		e.From = text
	case tagWhy:
		e.Why = text
	case tagRequest:
		e.Request = text
	case tagUrgent:
		e.Urgent = true
	}
}

// soaAndRecords reads one half of a difference: an SOA, and count records after it.
func (d *decoder) soaAndRecords(count uint64) (soa zone.Record, records []zone.Record) {
	soa = d.record()
	if soa.Type != dns.TypeSOA {
		d.fail()
	}
	for ; count > 0 && !d.failed; count-- {
		records = append(records, d.record())
	}
	return soa, records
}
