package wire

import (
	"unsafe"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/zone"
)

// These are the offsets within an OPT record, whose owner is the root (RFC 6891, section 6.1.2).
const (
	optOwner           = 0
	optType            = 1
	optPayloadSize     = 3
	optRcodeAndVersion = 5
	optFlags           = 7
	optDataLength      = 9
	// emptyOPTSize is the length of an OPT record with no options, and so the offset of the first.
	emptyOPTSize = 11

	optFlagDNSSECOK = 1 << 15
	// optionHeaderSize is the length of an option's code and length.
	optionHeaderSize = 4
)

// Query is a plain query, with what is needed to reply to it. It points into the message, which must
// not change while the Query is in use.
type Query struct {
	contract.Query
	// Room is the most bytes that the reply may have.
	Room int
	// ownSize is the payload size for the reply's OPT record.
	ownSize int
	stream  bool

	headerAndQuestion []byte
	opt               []byte // It is nil without EDNS.
}

// Options has an entry for each low code of an EDNS option. It is true for those that a plain query
// may have, which must be options that the reply does not depend on.
type Options [16]bool

// Parse reads a message, and reports whether it is a plain query. A message that miekg/dns would refuse
// is never plain. Stream is set for one that has come over TCP.
func (q *Query) Parse(message []byte, stream bool, harmless *Options) bool {
	if len(message) < HeaderSize || !isQuery(message) || !hasOneQuestion(message) {
		return false
	}
	name, rest, ok := zone.CutName(unsafe.String(&message[0], len(message))[HeaderSize:])
	if !ok || len(rest) < TypeAndClassSize {
		return false
	}
	nameEnd := HeaderSize + len(name)
	qtype := Uint16(message, nameEnd)
	qclass := Uint16(message, nameEnd+2)
	if qclass != dns.ClassINET || zone.IsMetaType(qtype) && qtype != dns.TypeANY {
		return false
	}

	questionEnd := nameEnd + TypeAndClassSize
	q.Question = zone.Question{Name: name, Type: qtype}
	q.RecursionDesired = Uint16(message, OffsetFlags)&flagRecursionDesired != 0
	q.Tally = nil
	q.Room = dns.MinMsgSize
	q.stream = stream
	q.headerAndQuestion = message[:questionEnd]
	q.opt = nil

	additional := message[questionEnd:]
	if Uint16(message, OffsetAdditional) == 1 {
		if !isPlainOPT(additional, harmless) {
			return false
		}
		q.opt = additional
		q.Room = max(q.Room, int(Uint16(q.opt, optPayloadSize)))
		q.DNSSEC = Uint16(q.opt, optFlags)&optFlagDNSSECOK != 0
	} else if len(additional) > 0 {
		return false
	}

	if stream {
		q.Room = dns.MaxMsgSize
		q.FullANY = qtype == dns.TypeANY
	}
	return true
}

// LimitSize sets the most bytes that the server sends in a datagram. Call it before packing a reply.
func (q *Query) LimitSize(size int) {
	q.ownSize = size
	if !q.stream {
		q.Room = min(q.Room, size)
	}
}

func isQuery(header []byte) bool {
	return Uint16(header, OffsetFlags)&FlagResponse == 0 && Opcode(header) == dns.OpcodeQuery
}

// hasOneQuestion reports whether a header counts one question and, at most, one additional record.
func hasOneQuestion(header []byte) bool {
	return Uint16(header, OffsetQuestions) == 1 &&
		Uint16(header, OffsetAnswers) == 0 &&
		Uint16(header, OffsetAuthority) == 0 &&
		Uint16(header, OffsetAdditional) <= 1
}

// isPlainOPT reports whether some bytes are exactly one OPT record of version 0, with only harmless options.
func isPlainOPT(record []byte, harmless *Options) bool {
	return len(record) >= emptyOPTSize &&
		record[optOwner] == 0 &&
		Uint16(record, optType) == dns.TypeOPT &&
		Uint16(record, optRcodeAndVersion) == 0 &&
		int(Uint16(record, optDataLength)) == len(record)-emptyOPTSize &&
		harmless.allowAll(record[emptyOPTSize:])
}

// allowAll reports whether the data of an OPT record is well formed, and has only allowed options.
func (allowed *Options) allowAll(options []byte) bool {
	for len(options) > 0 {
		if len(options) < optionHeaderSize {
			return false
		}
		code := int(Uint16(options, 0))
		end := optionHeaderSize + int(Uint16(options, 2))
		if code >= len(allowed) || !allowed[code] || end > len(options) {
			return false
		}
		if code == dns.EDNS0SUBNET && !isValidSubnet(options[optionHeaderSize:end]) {
			return false
		}
		options = options[end:]
	}
	return true
}

// isValidSubnet checks the family and the two prefix lengths of a client subnet (RFC 7871, section 6).
func isValidSubnet(data []byte) bool {
	const familyIPv4, familyIPv6 = 1, 2
	if len(data) < 4 {
		return false
	}
	family := Uint16(data, 0)
	longestPrefix := max(data[2], data[3])
	return family == familyIPv4 && longestPrefix <= 32 || family == familyIPv6 && longestPrefix <= 128
}
