package journal

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	tagWho     = 1
	tagFrom    = 2
	tagWhy     = 3
	tagRequest = 4
	tagUrgent  = 5
)

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

func checksum(key, body []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, body)
}

func seal(key, body []byte) []byte { return be.AppendUint32(body, checksum(key, body)) }

func intact(key, value []byte) bool {
	n := len(value) - crc32.Size
	return n >= 0 && be.Uint32(value[n:]) == checksum(key, value[:n])
}

// unseal checks a value and copies it out of the database's memory.
func unseal(key, value []byte) (body string, ok bool) {
	if !intact(key, value) {
		return "", false
	}
	return string(value[:len(value)-crc32.Size]), true
}

// A decoder reads fields until one does not fit. After that it is bad, and
// gives zero values.
type decoder struct {
	rest string
	bad  bool
}

func (d *decoder) fail() { d.rest, d.bad = "", true }

func (d *decoder) done() bool { return !d.bad && d.rest == "" }

func (d *decoder) bytes(n uint64) (field string) {
	if n > uint64(len(d.rest)) {
		d.fail()
		return ""
	}
	field, d.rest = d.rest[:n], d.rest[n:]
	return field
}

func (d *decoder) uint(size uint64) (n uint64) {
	for _, c := range []byte(d.bytes(size)) {
		n = n<<8 | uint64(c)
	}
	return n
}

func (d *decoder) name() zone.Name {
	name, rest, ok := zone.CutName(d.rest)
	d.rest = rest
	if !ok {
		d.fail()
	}
	return name
}

func (d *decoder) record() zone.Record {
	r, rest, ok := zone.CutRecord(d.rest)
	d.rest = rest
	if !ok {
		d.fail()
	}
	return r
}

// half reads an SOA and the records after it.
func (d *decoder) half(count uint64) (soa zone.Record, records []zone.Record) {
	soa = d.record()
	if soa.Type != dns.TypeSOA {
		d.fail()
	}
	for ; count > 0 && !d.bad; count-- {
		records = append(records, d.record())
	}
	return soa, records
}

func encodeEntry(e Entry) []byte {
	b := be.AppendUint64(make([]byte, 0, 512), uint64(e.Time.UnixNano()))
	b = append(b, 0)
	attribute := func(tag byte, text string, present bool) {
		if present {
			text = text[:min(len(text), math.MaxUint16)]
			b = append(be.AppendUint16(append(b, tag), uint16(len(text))), text...)
			b[8]++
		}
	}
	attribute(tagWho, e.Who, true)
	attribute(tagFrom, e.From, true)
	attribute(tagWhy, e.Why, e.Why != "")
	attribute(tagRequest, e.Request, e.Request != "")
	attribute(tagUrgent, "", e.Urgent)
	b = be.AppendUint32(b, uint32(len(e.Diff.Deleted)))
	b = be.AppendUint32(b, uint32(len(e.Diff.Added)))
	b = appendHalf(b, e.Diff.From, e.Diff.Deleted)
	return appendHalf(b, e.Diff.To, e.Diff.Added)
}

func appendHalf(b []byte, soa zone.Record, records []zone.Record) []byte {
	b = soa.AppendWire(b)
	for _, r := range records {
		b = r.AppendWire(b)
	}
	return b
}

func decodeEntry(at Position, body string) (Entry, error) {
	d := decoder{rest: body}
	e := Entry{Time: time.Unix(0, int64(d.uint(8))).UTC()}
	for range d.uint(1) {
		tag := d.uint(1)
		switch text := d.bytes(d.uint(2)); tag {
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
	deleted, added := d.uint(4), d.uint(4)
	e.Diff.From, e.Diff.Deleted = d.half(deleted)
	e.Diff.To, e.Diff.Added = d.half(added)
	if !d.done() {
		return Entry{}, damaged("change %d is malformed", at)
	}
	return e, nil
}

func appendRRset(b []byte, s zone.RRset) []byte {
	b = append(b, s.Owner...)
	b = be.AppendUint16(b, s.Type)
	b = be.AppendUint32(b, s.TTL)
	b = be.AppendUint16(b, uint16(len(s.Packed())))
	return append(b, s.Packed()...)
}

func decodeChunk(body string, into *zone.Loader) error {
	for d := (decoder{rest: body}); !d.done(); {
		// A field that does not fit leaves the data empty, which NewRRset refuses.
		set, err := zone.NewRRset(d.name(), uint16(d.uint(2)), uint32(d.uint(4)), d.bytes(d.uint(2)))
		if err != nil {
			return err
		}
		if err := into.Append(set); err != nil {
			return err
		}
	}
	return nil
}
