package packed

import (
	"encoding/binary"
	"strings"
)

// A template is a value with holes where the digits of its key were. It is a run of pieces, each of which is
//
//	length of the text (unsigned varint) | text | how many of the key's last digits follow (1)
//
// The last piece is the one that no digits follow.
type template string

const (
	// maxDigits is how many of a key's last digits count.
	maxDigits = 20
	// A value must have the last soughtDigits of its key in a row to get a hole, or all of them if the key has
	// fewer, but at least minDigits. Shorter runs would often match by chance.
	soughtDigits = 6
	minDigits    = 4
)

// digitsOf returns the last digits of a key, in the memory of buf.
func digitsOf(key string, buf *[maxDigits]byte) []byte {
	start := maxDigits
	for i := len(key) - 1; i >= 0 && start > 0; i-- {
		if '0' <= key[i] && key[i] <= '9' {
			start--
			buf[start] = key[i]
		}
	}
	return buf[start:]
}

// appendTemplate appends the template of the value at a key.
func appendTemplate(dst []byte, key, value string) []byte {
	var buf [maxDigits]byte
	digits := view(digitsOf(key, &buf))
	sought := digits[max(0, len(digits)-soughtDigits):]
	for len(sought) >= minDigits {
		start := strings.Index(value, sought)
		if start < 0 {
			break
		}
		end := start + len(sought)
		for start > 0 && end-start < len(digits) && value[start-1] == digits[len(digits)-(end-start)-1] {
			start--
		}
		dst = appendPiece(dst, value[:start], end-start)
		value = value[end:]
	}
	return appendPiece(dst, value, 0)
}

func appendPiece(dst []byte, text string, digits int) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(text)))
	dst = append(dst, text...)
	return append(dst, byte(digits))
}

// cutPiece returns the first piece, and the rest of the template.
func (t template) cutPiece() (text string, digits int, rest template) {
	textLen, start := uvarint(string(t), 0)
	end := start + textLen
	return string(t[start:end]), int(t[end]), t[end+1:]
}

// fill returns the value that the template has at a key. One without holes needs no memory.
func (t template) fill(key string, scratch *Scratch) string {
	text, holeLen, rest := t.cutPiece()
	if holeLen == 0 {
		return text
	}
	var out []byte
	if scratch == nil {
		out = make([]byte, 0, len(t)+2*maxDigits)
	} else {
		out = *scratch
	}
	start := len(out)

	var buf [maxDigits]byte
	digitsOf(key, &buf)
	for holeLen > 0 {
		out = append(out, text...)
		out = append(out, buf[maxDigits-holeLen:]...)
		text, holeLen, rest = rest.cutPiece()
	}
	out = append(out, text...)

	if scratch != nil {
		*scratch = out
	}
	return view(out[start:])
}
