// Package wire reads plain queries and writes their replies as bytes, with no allocation.
//
// [Query.Parse] takes only the messages that need none of miekg/dns's generality, and [Packer.Pack]
// writes a reply straight from the stored RDATA of a zone.Result.
package wire

import "encoding/binary"

// HeaderSize is the length of a message's header.
const HeaderSize = 12

// These are the offsets of the header's fields, each of which has two bytes.
const (
	OffsetFlags      = 2
	OffsetQuestions  = 4
	OffsetAnswers    = 6
	OffsetAuthority  = 8
	OffsetAdditional = 10
)

// These are the bits of the header's flags.
const (
	FlagResponse         = 1 << 15
	FlagAuthoritative    = 1 << 10
	FlagTruncated        = 1 << 9
	flagRecursionDesired = 1 << 8
	flagCheckingDisabled = 1 << 4

	opcodeShift = 11
	opcodeMask  = 0xf
	rcodeMask   = 0xf
)

const (
	// TypeAndClassSize is the length of what follows the name in a question.
	TypeAndClassSize = 4

	// PointerMark has the bits that mark two bytes of a name as a pointer (RFC 1035, section 4.1.4).
	PointerMark = 0xc000
	// MaxPointer is the last offset that a pointer can reach, and so the mask of its other bits.
	MaxPointer = 0x3fff
)

// Uint16 reads a field of two bytes at an offset of a message.
func Uint16(message []byte, offset int) uint16 { return binary.BigEndian.Uint16(message[offset:]) }

// PutUint16 writes a field of two bytes at an offset of a message.
func PutUint16(message []byte, offset int, value uint16) {
	binary.BigEndian.PutUint16(message[offset:], value)
}

// Opcode returns the opcode of a message.
func Opcode(message []byte) int { return int(Uint16(message, OffsetFlags) >> opcodeShift & opcodeMask) }

// Rcode returns the part of a message's rcode that is in its header.
func Rcode(message []byte) int { return int(Uint16(message, OffsetFlags) & rcodeMask) }
