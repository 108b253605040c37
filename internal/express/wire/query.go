// Package wire reads plain queries and writes their replies with no allocation, and has the
// interfaces by which plugins answer them outside CoreDNS's chain.
package wire

import (
	"encoding/binary"
	"unsafe"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// HeaderSize is the length of a message's header.
const HeaderSize = 12

// Bits of the header's third and fourth bytes.
const (
	FlagResponse      = 1 << 15
	FlagAuthoritative = 1 << 10
	FlagTruncated     = 1 << 9
	flagRecursion     = 1 << 8
	flagUnchecked     = 1 << 4
	maskOpcode        = 0xf << 11
)

const (
	optSize     = 11
	maxNameSize = 255
)

var be = binary.BigEndian

// Query is one question of class IN, with nothing but EDNS beside it. It points into the
// message, which must not change while it is in use.
type Query struct {
	zone.Question
	Recursion bool
	// Room is the most that the reply may have.
	Room int

	message []byte
	opt     []byte // nil without EDNS
	text    [maxNameSize]byte
}

// Options says which EDNS options, by their codes, a plain query may have. They must be
// options that the reply does not depend on.
type Options [16]bool

// Parse reports whether a message is a plain query. Those that miekg/dns would refuse are not.
func (q *Query) Parse(message []byte, stream bool, harmless *Options) bool {
	if len(message) < HeaderSize || be.Uint16(message[2:])&(FlagResponse|maskOpcode) != 0 || be.Uint64(message[4:])&^1 != 1<<48 {
		return false
	}
	name, rest, ok := zone.CutName(unsafe.String(&message[0], len(message))[HeaderSize:])
	end := HeaderSize + len(name) + 4
	if !ok || len(rest) < 4 || be.Uint16(message[end-2:]) != dns.ClassINET {
		return false
	}
	q.Question = zone.Question{Name: name, Type: be.Uint16(message[end-4:])}
	q.message, q.opt, q.Room, q.Recursion = message[:end], nil, dns.MinMsgSize, be.Uint16(message[2:])&flagRecursion != 0
	if opt := message[end:]; message[11] == 1 {
		// The owner is the root, and the extended rcode and the version are 0.
		if len(opt) < optSize || opt[0] != 0 || be.Uint16(opt[1:]) != dns.TypeOPT || be.Uint16(opt[5:]) != 0 ||
			int(be.Uint16(opt[9:])) != len(opt)-optSize || !harmless.cover(opt[optSize:]) {
			return false
		}
		q.opt, q.Room, q.DNSSEC = opt, max(q.Room, int(be.Uint16(opt[3:]))), opt[7]&0x80 != 0
	} else if len(opt) > 0 {
		return false
	}
	if stream {
		q.Room, q.FullANY = dns.MaxMsgSize, q.Type == dns.TypeANY
	}
	return q.Type == dns.TypeANY || !zone.IsMetaType(q.Type)
}

func (harmless *Options) cover(options []byte) bool {
	for len(options) > 0 {
		if len(options) < 4 {
			return false
		}
		code, end := int(be.Uint16(options)), 4+int(be.Uint16(options[2:]))
		if code >= len(harmless) || !harmless[code] || end > len(options) || code == dns.EDNS0SUBNET && !isSubnet(options[4:end]) {
			return false
		}
		options = options[end:]
	}
	return true
}

func isSubnet(data []byte) bool {
	if len(data) < 4 {
		return false
	}
	family, longest := be.Uint16(data), max(data[2], data[3])
	return family == 1 && longest <= 32 || family == 2 && longest <= 128
}

// Text returns the name in lower case with its final dot, and false if that would need
// an escape. It is valid until the next call.
func (q *Query) Text() (string, bool) {
	text := q.Name[1:].AppendLower(q.text[:0])
	for i, dot := 0, int(q.Name[0]); i < len(text); i++ {
		if i == dot {
			text[i], dot = '.', dot+1+int(q.Name[i+1])
		} else if !isPlain[text[i]] {
			return "", false
		}
	}
	return unsafe.String(unsafe.SliceData(text), len(text)), len(text) > 0
}

var isPlain = func() (table [256]bool) {
	for _, c := range "abcdefghijklmnopqrstuvwxyz0123456789-_*+" {
		table[c] = true
	}
	return table
}()
