package zone

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// MaxRRsetSize limits the bytes that an RRset takes in a reply, with its owner
// compressed. A larger one would not fit a signed DNS message.
const MaxRRsetSize = 64000

// replyBytesPerRecord is what a record takes in a reply besides its data: a compression pointer for its
// owner, and its header.
const replyBytesPerRecord = 2 + recordHeaderLen

// ErrRRsetTooLarge means that an RRset would exceed MaxRRsetSize.
var ErrRRsetTooLarge = fmt.Errorf("the RRset is larger than %d bytes, so no reply could hold it", MaxRRsetSize)

// RRset is all records of one owner and type. The zero value is empty.
type RRset struct {
	Owner Name
	Type  uint16
	TTL   uint32
	// data is the records in packed form: the RDLENGTH and RDATA of each, in canonical order.
	data string
}

// NewRRset makes an RRset from what Packed returned, and checks it.
func NewRRset(owner Name, rrtype uint16, ttl uint32, packed string) (RRset, error) {
	if !isWellPacked(rrtype, packed) {
		return RRset{}, rdata.ErrIncomplete
	}
	return RRset{Owner: owner, Type: rrtype, TTL: ttl, data: packed}, nil
}

// isWellPacked reports whether packed is one or more whole records, each long enough for the type.
func isWellPacked(rrtype uint16, packed string) bool {
	rest := packed
	for rest != "" {
		if len(rest) < rdlengthLen || len(rest) < rdlengthLen+int(u16(rest)) {
			return false
		}
		var data string
		data, rest = cutData(rest)
		if _, _, ok := nameSpan(rrtype, data); !ok {
			return false
		}
	}
	return packed != ""
}

// Packed returns RDLENGTH and RDATA of each record, in canonical order.
func (s RRset) Packed() string { return s.data }

// Empty reports whether the set has no records.
func (s RRset) Empty() bool { return s.data == "" }

// Len counts the records.
func (s RRset) Len() (n int) {
	rest := s.data
	for rest != "" {
		_, rest = cutData(rest)
		n++
	}
	return n
}

// Records yields the records in canonical order.
func (s RRset) Records() iter.Seq[Record] {
	return func(yield func(Record) bool) {
		r := Record{Owner: s.Owner, Type: s.Type, TTL: s.TTL}
		rest := s.data
		for rest != "" {
			r.Data, rest = cutData(rest)
			if !yield(r) {
				return
			}
		}
	}
}

// First returns the first record of a set that is not empty.
func (s RRset) First() Record {
	data, _ := cutData(s.data)
	return Record{Owner: s.Owner, Type: s.Type, TTL: s.TTL, Data: data}
}

// Covered returns the type that a set of signatures is for.
func (s RRset) Covered() uint16 { return s.slot().covered() }

// Except yields the records whose data the other set lacks. TTLs and the case of names play no part.
func (s RRset) Except(other RRset) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		for r := range s.Records() {
			_, shared := other.Find(r.Data)
			if !shared && !yield(r) {
				return
			}
		}
	}
}

// Canonical returns the RDATA of the records in the form and order in which they are signed
// (RFC 4034, section 6; RFC 6840, section 5.1).
func (s RRset) Canonical() []string {
	var all []string
	for r := range s.Records() {
		if keepsCaseWhenSigned(s.Type) {
			all = append(all, r.Data)
		} else {
			all = append(all, foldData(s.Type, r.Data))
		}
	}
	slices.Sort(all)
	return all
}

// keepsCaseWhenSigned reports whether a type has names in its RDATA that the canonical form does not
// put in lower case.
func keepsCaseWhenSigned(rrtype uint16) bool {
	switch rrtype {
	case dns.TypeNSEC, dns.TypeNSAPPTR, dns.TypeTALINK, dns.TypeLP, dns.TypeSVCB, dns.TypeHTTPS:
		return true
	}
	return false
}

// SortRRsets puts the RRsets of one name in the order that a Loader needs.
func SortRRsets(sets []RRset) {
	slices.SortFunc(sets, func(a, b RRset) int { return cmp.Compare(a.slot(), b.slot()) })
}

// Find reports whether the set has a record with this RDATA, ignoring the case of the names in it.
// It returns the RDATA as the set has it.
func (s RRset) Find(data string) (stored string, ok bool) {
	start, end := s.locate(data)
	if start == end {
		return "", false
	}
	return s.data[start+rdlengthLen : end], true
}

// locate returns the span of s.data that holds the record with this RDATA. If there is none, it
// returns the empty span where that record belongs.
func (s RRset) locate(data string) (int, int) {
	wanted := foldData(s.Type, data)
	rest := s.data
	for rest != "" {
		start := len(s.data) - len(rest)
		var stored string
		stored, rest = cutData(rest)
		order := strings.Compare(foldData(s.Type, stored), wanted)
		if order == 0 {
			return start, len(s.data) - len(rest)
		}
		if order > 0 {
			return start, start
		}
	}
	return len(s.data), len(s.data)
}

// With returns the set with a record of this RDATA added. If the set has another spelling of that
// record, it is replaced.
func (s RRset) With(data string) RRset {
	start, end := s.locate(data)
	var rdlength [rdlengthLen]byte
	be.PutUint16(rdlength[:], uint16(len(data)))
	s.data = s.data[:start] + string(rdlength[:]) + data + s.data[end:]
	return s
}

// without returns the set with the record of this RDATA removed, if it has one.
func (s RRset) without(data string) RRset {
	start, end := s.locate(data)
	s.data = s.data[:start] + s.data[end:]
	return s
}

// slot returns the slot of a set that is not empty.
func (s RRset) slot() slot { return slotOf(s.Type, s.data[rdlengthLen:]) }

// checkSize returns ErrRRsetTooLarge if the set exceeds MaxRRsetSize.
func (s RRset) checkSize() error {
	if len(s.data)+(replyBytesPerRecord-rdlengthLen)*s.Len() > MaxRRsetSize {
		return ErrRRsetTooLarge
	}
	return nil
}

// cutData returns the RDATA of the first record in the packed data of an RRset, and the records
// after it.
func cutData(packed string) (data, rest string) {
	end := rdlengthLen + int(u16(packed))
	return packed[rdlengthLen:end], packed[end:]
}
