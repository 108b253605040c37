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

// NSEC3Params is the parameters of an NSEC3 chain, as the RDATA of an NSEC3PARAM record:
//
//	algorithm (1) | flags (1) | iterations (2) | salt length (1) | salt
//
// The RDATA of an NSEC3 record starts with the same fields.
type NSEC3Params string

const (
	hashAlgorithmOffset  = 0
	hashFlagsOffset      = 1
	hashIterationsOffset = 2
	hashSaltLenOffset    = 4
	hashSaltOffset       = 5
)

// PlainNSEC3Params is SHA-1 with no salt and no further iterations (RFC 9276, section 3.1).
const PlainNSEC3Params NSEC3Params = "\x01\x00\x00\x00\x00"

// NSEC3Params returns the parameters of the zone's NSEC3 chain, or "" if it has none.
func (s *Snapshot) NSEC3Params() NSEC3Params {
	for r := range s.names.apex.get(s.origin, dns.TypeNSEC3PARAM).Records() {
		// Any flag marks a chain that is not in use.
		if r.Data[hashAlgorithmOffset] == dns.SHA1 && r.Data[hashFlagsOffset] == 0 {
			return NSEC3Params(r.Data[:hashSaltOffset+int(r.Data[hashSaltLenOffset])])
		}
	}
	return ""
}

// Hash hashes a name (RFC 5155, section 5).
func (h NSEC3Params) Hash(name Name) Hash {
	iterations := int(u16(string(h[hashIterationsOffset:])))
	salt := h[hashSaltOffset:]

	var sum Hash
	var buf [2 * maxNameLen]byte // A salt can be as long as a name.
	input := name.AppendLower(buf[:0])
	for range 1 + iterations {
		sum = sha1.Sum(append(input, salt...))
		input = append(buf[:0], sum[:]...)
	}
	return sum
}

// matches reports whether the RDATA of an NSEC3 record has these parameters, whatever its flags.
func (h NSEC3Params) matches(nsec3 string) bool {
	return len(nsec3) >= len(h) &&
		nsec3[hashAlgorithmOffset] == h[hashAlgorithmOffset] &&
		nsec3[hashIterationsOffset:len(h)] == string(h[hashIterationsOffset:])
}

// Owner returns the owner of the hash's NSEC3 record in the zone named origin.
func (h Hash) Owner(origin Name) Name {
	label := base32Hex.AppendEncode([]byte{hashLabelLen}, h[:])
	return Name(append(label, origin...))
}

// appendHashedKey appends the key under which the NSEC3 record of a hash is stored.
func appendHashedKey(dst []byte, h Hash) []byte {
	dst = append(dst, hashedPrefix...)
	dst = base32Hex.AppendEncode(dst, h[:])
	return append(dst, labelEnd)
}

// HashOf is the inverse of Hash.Owner, for a name in lower case. It fails if the first label is not
// a hash.
func HashOf(owner Name) (h Hash, ok bool) {
	if owner[0] != hashLabelLen {
		return h, false
	}
	_, err := base32Hex.Decode(h[:], []byte(owner[1:1+hashLabelLen]))
	return h, err == nil
}
