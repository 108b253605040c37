package zone

import (
	"crypto/sha1"
	"encoding/base32"

	"github.com/miekg/dns"
)

// Hash is the hash of a name in an NSEC3 chain.
type Hash [sha1.Size]byte

// hashLabelLen is the length of a Hash as a label.
const hashLabelLen = 32

// MaxHashedOrigin is the longest zone name, in wire format, that leaves room for NSEC3 owners.
const MaxHashedOrigin = maxNameLen - 1 - hashLabelLen

var base32Hex = base32.NewEncoding("0123456789abcdefghijklmnopqrstuv").WithPadding(base32.NoPadding)

// Hashing is the RDATA of an NSEC3PARAM record: algorithm, flags, iterations and salt.
type Hashing string

// PlainHashing is SHA-1 with no salt and no further iterations (RFC 9276, section 3.1).
const PlainHashing Hashing = "\x01\x00\x00\x00\x00"

// Hashing returns the parameters of the zone's NSEC3 chain, or "" if it has none.
func (s *Snapshot) Hashing() Hashing {
	for r := range s.names.apex.get(s.origin, dns.TypeNSEC3PARAM).Records() {
		if r.Data[0] == dns.SHA1 && r.Data[1] == 0 { // other flags mark a chain that is not in use
			return Hashing(r.Data[:len(PlainHashing)+int(r.Data[4])])
		}
	}
	return ""
}

// Hash hashes a name (RFC 5155, section 5).
func (h Hashing) Hash(name Name) (sum Hash) {
	var buf [2 * maxNameLen]byte
	input := name.AppendLower(buf[:0])
	for range 1 + int(u16(string(h[2:]))) {
		sum = sha1.Sum(append(input, h[len(PlainHashing):]...))
		input = append(buf[:0], sum[:]...)
	}
	return sum
}

// made reports whether an NSEC3 record's RDATA has these parameters.
func (h Hashing) made(data string) bool {
	return len(data) >= len(h) && data[0] == h[0] && data[2:len(h)] == string(h[2:])
}

// Owner returns the owner of the hash's NSEC3 record in the zone origin.
func (h Hash) Owner(origin Name) Name {
	return Name(append(base32Hex.AppendEncode([]byte{hashLabelLen}, h[:]), origin...))
}

// HashOf is the inverse of Hash.Owner, for a name in lower case.
func HashOf(owner Name) (h Hash, ok bool) {
	if owner[0] != hashLabelLen {
		return h, false
	}
	_, err := base32Hex.Decode(h[:], []byte(owner[1:1+hashLabelLen]))
	return h, err == nil
}
