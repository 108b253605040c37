// Package message reads DNS messages that carry a zone's records: transfers and updates.
//
// The library miekg/dns takes each record's data apart as it unpacks a message. It changes some data that
// BIND accepts, and for other such data it refuses the whole message. [Unpack] keeps every record's bytes.
package message

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	headerBytes = 12
	// The header ends with four counts of two bytes each: questions, answers, authority and additional.
	countsOffset = 4

	typeAndClassBytes = 4
	// recordHeaderBytes is what follows a record's owner: its type, class, TTL and the length of its data.
	recordHeaderBytes = 10
)

// ErrTruncated means that a message ends before the last of the records that its header counts.
var ErrTruncated = errors.New("it is truncated")

var be = binary.BigEndian

// A span is where one record lies in a message.
type span struct {
	start   int
	section int // It is 0 for the answer section, 1 for authority and 2 for additional.
	data    int // Where its data starts.
	end     int
}

// Unpack reads a message, and keeps the data of its records byte for byte, apart from expanding the names
// in it. A record has its own type of miekg/dns if that can hold its data, and is otherwise a dns.RFC3597.
// So malformed data is no error here, but is left for zone.FromMessage to find.
func Unpack(wire []byte) (*dns.Msg, error) {
	questionsEnd, records, err := locate(wire)
	if err != nil {
		return nil, err
	}

	// With no records counted, the library reads just the header and the questions.
	head := append([]byte(nil), wire[:questionsEnd]...)
	clear(head[countsOffset+2 : headerBytes])
	m := new(dns.Msg)
	if err := m.Unpack(head); err != nil {
		return nil, err
	}

	sections := [...]*[]dns.RR{&m.Answer, &m.Ns, &m.Extra}
	for _, at := range records {
		rr, err := unpackRecord(wire, at)
		if err != nil {
			return nil, err
		}
		*sections[at.section] = append(*sections[at.section], rr)
	}
	if opt := m.IsEdns0(); opt != nil {
		m.Rcode |= opt.ExtendedRcode()
	}
	return m, nil
}

func unpackRecord(wire []byte, at span) (dns.RR, error) {
	fields := wire[at.data-recordHeaderBytes:]
	rrtype := be.Uint16(fields)
	// These are about the message, and their readers need the library's own types.
	if rrtype == dns.TypeOPT || rrtype == dns.TypeTSIG {
		rr, _, err := dns.UnpackRR(wire[:at.end], at.start)
		return rr, err
	}

	owner, _, err := dns.UnpackDomainName(wire, at.start)
	if err != nil {
		return nil, fmt.Errorf("an owner is malformed: %w", err)
	}
	record := zone.Record{
		Type: rrtype,
		TTL:  be.Uint32(fields[4:]),
		Data: zone.ExpandData(rrtype, wire[:at.end], at.data),
	}
	rr := record.UncheckedRR(owner)
	rr.Header().Class = be.Uint16(fields[2:])
	return rr, nil
}

// LastRecordStart returns the offset of a message's last record, which is where a TSIG stands.
func LastRecordStart(wire []byte) (int, error) {
	_, records, err := locate(wire)
	if err != nil {
		return 0, err
	}
	if len(records) == 0 {
		return 0, errors.New("the message has no records")
	}
	return records[len(records)-1].start, nil
}

// locate finds the end of a message's questions, and its records.
func locate(wire []byte) (questionsEnd int, records []span, err error) {
	if len(wire) < headerBytes {
		return 0, nil, ErrTruncated
	}
	offset := headerBytes
	for range be.Uint16(wire[countsOffset:]) {
		offset = skipName(wire, offset) + typeAndClassBytes
		if offset > len(wire) {
			return 0, nil, ErrTruncated
		}
	}
	questionsEnd = offset

	for section := range 3 {
		for range be.Uint16(wire[countsOffset+2+2*section:]) {
			data := skipName(wire, offset) + recordHeaderBytes
			if data > len(wire) {
				return 0, nil, ErrTruncated
			}
			end := data + int(be.Uint16(wire[data-2:]))
			if end > len(wire) {
				return 0, nil, ErrTruncated
			}
			records = append(records, span{start: offset, section: section, data: data, end: end})
			offset = end
		}
	}
	return questionsEnd, records, nil
}

// skipName returns where the name at an offset ends. That may be past the end of the message.
func skipName(wire []byte, offset int) int {
	const pointerMark = 0xc0
	for offset < len(wire) && wire[offset] != 0 {
		if wire[offset] >= pointerMark {
			return offset + 2
		}
		offset += 1 + int(wire[offset])
	}
	return offset + 1
}
