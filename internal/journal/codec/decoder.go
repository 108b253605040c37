package codec

import (
	"encoding/binary"

	"github.com/waypost-dns/waypost/internal/zone"
)

var be = binary.BigEndian

// A decoder reads the fields of a value in order. Once a field does not fit, the decoder has
// failed and gives only zero values, so the caller need not check until the end.
type decoder struct {
	rest   string // The bytes that have not been read yet.
	failed bool
}

func (d *decoder) fail() {
	d.rest = ""
	d.failed = true
}

// done reports whether all fields have fitted, and have used up the value.
func (d *decoder) done() bool { return !d.failed && d.rest == "" }

// bytes reads a field of n bytes.
func (d *decoder) bytes(n uint64) string {
	if n > uint64(len(d.rest)) {
		d.fail()
		return ""
	}
	field := d.rest[:n]
	d.rest = d.rest[n:]
	return field
}

// uint reads a big-endian integer of size bytes.
func (d *decoder) uint(size uint64) uint64 {
	var n uint64
	for _, c := range []byte(d.bytes(size)) {
		n = n<<8 | uint64(c)
	}
	return n
}

// item reads what appendItem has written.
func (d *decoder) item() string { return d.bytes(d.uint(lengthBytes)) }

// name reads a domain name in uncompressed wire format.
func (d *decoder) name() zone.Name {
	name, rest, ok := zone.CutName(d.rest)
	d.rest = rest
	if !ok {
		d.fail()
	}
	return name
}

// record reads a record in uncompressed wire format.
func (d *decoder) record() zone.Record {
	record, rest, ok := zone.CutRecord(d.rest)
	d.rest = rest
	if !ok {
		d.fail()
	}
	return record
}
