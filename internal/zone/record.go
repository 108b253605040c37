package zone

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// Record is one resource record of class IN.
type Record struct {
	Owner Name
	Type  uint16
	TTL   uint32
	Data  string // The RDATA, with no compressed names.
}

// In wire format, a record has this header between its owner and its RDATA:
//
//	TYPE (2) | CLASS (2) | TTL (4) | RDLENGTH (2)
const (
	classOffset     = 2
	ttlOffset       = 4
	rdlengthOffset  = 8
	rdlengthLen     = 2
	recordHeaderLen = 10
)

// Size returns the record's length in uncompressed wire format.
func (r Record) Size() int { return len(r.Owner) + recordHeaderLen + len(r.Data) }

// Covered returns the type that a signature is for, and 0 for any other record.
func (r Record) Covered() uint16 { return slotOf(r.Type, r.Data).covered() }

// AppendWire appends the record in uncompressed wire format.
func (r Record) AppendWire(dst []byte) []byte {
	dst = append(dst, r.Owner...)
	dst = be.AppendUint16(dst, r.Type)
	dst = be.AppendUint16(dst, dns.ClassINET)
	dst = be.AppendUint32(dst, r.TTL)
	dst = be.AppendUint16(dst, uint16(len(r.Data)))
	return append(dst, r.Data...)
}

// CutRecord reads what AppendWire wrote, and returns the bytes after it. It
// fails on RDATA that is too short for its type.
func CutRecord(wire string) (r Record, rest string, ok bool) {
	owner, rest, ok := CutName(wire)
	if !ok || len(rest) < recordHeaderLen || u16(rest[classOffset:]) != dns.ClassINET {
		return Record{}, "", false
	}
	end := recordHeaderLen + int(u16(rest[rdlengthOffset:]))
	if len(rest) < end {
		return Record{}, "", false
	}

	r = Record{Owner: owner, Type: u16(rest), TTL: u32(rest[ttlOffset:]), Data: rest[recordHeaderLen:end]}
	_, _, ok = nameSpan(r.Type, r.Data)
	return r, rest[end:], ok
}

// String gives the record for a message or a log. For a zone file, use zonefile.Line.
func (r Record) String() string {
	line := fmt.Sprintf("%s %d IN %s %s", r.Owner, r.TTL, rdata.TypeName(r.Type), r.DataText())
	return strings.TrimSuffix(line, " ")
}

// DataText returns the record's data as miekg/dns writes it or, where that cannot hold the data, in the generic
// form of RFC 3597.
func (r Record) DataText() string {
	rr := r.RR(".")
	_, isGeneric := rr.(*dns.RFC3597)
	if isGeneric || r.Type == dns.TypeNULL {
		return r.GenericDataText()
	}
	text := strings.TrimPrefix(rr.String(), rr.Header().String())
	if r.Type == dns.TypeCERT {
		// The library misspells this certificate type of RFC 4398.
		return strings.Replace(text, "IPIX ", "IPKIX ", 1)
	}
	return text
}

// GenericDataText returns the record's data in the generic form of RFC 3597.
func (r Record) GenericDataText() string {
	return strings.TrimSuffix(fmt.Sprintf(`\# %d %x`, len(r.Data), r.Data), " ")
}

// Describe names an RRset in a message, as in "www.example.org. A".
func Describe(owner Name, rrtype uint16) string {
	return fmt.Sprintf("%s %s", owner, rdata.TypeName(rrtype))
}

// compareWithinName orders the records of one owner as they are stored.
func compareWithinName(a, b Record) int {
	if c := cmp.Compare(slotOf(a.Type, a.Data), slotOf(b.Type, b.Data)); c != 0 {
		return c
	}
	return compareData(a.Type, a.Data, b.Data)
}
