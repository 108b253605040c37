package zone

import "encoding/binary"

// be writes integers in wire format. It cannot read them from a string, so u16 and u32 do that.
var be = binary.BigEndian

// u16 reads the big-endian integer at the start of s. Reading the last byte first leaves the
// compiler with one bounds check.
func u16(s string) uint16 { return uint16(s[1]) | uint16(s[0])<<8 }

// u32 is like u16, for four bytes.
func u32(s string) uint32 {
	return uint32(s[3]) | uint32(s[2])<<8 | uint32(s[1])<<16 | uint32(s[0])<<24
}

// cutCharacterString splits off the character-string that s starts with, which must be whole. It
// returns the text without its length byte.
func cutCharacterString(s string) (text, rest string) {
	end := 1 + int(s[0])
	return s[1:end], s[end:]
}
