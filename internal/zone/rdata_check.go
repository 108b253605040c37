package zone

import (
	"errors"
	"strings"

	"github.com/miekg/dns"
)

var (
	errIncomplete   = errors.New("the record's data is missing or incomplete")
	errDigestLength = errors.New("the digest has the wrong length for its digest type")
	errCAATag       = errors.New("a CAA tag must consist of letters and digits")
)

// These give the length of a digest by its type. SSHFP has its own numbers for SHA-1 and SHA-256.
var (
	dsDigestLen    = map[byte]int{dns.SHA1: 20, dns.SHA256: 32, dns.SHA384: 48}
	sshfpDigestLen = map[byte]int{1: 20, 2: 32}
)

// These are offsets in the RDATA of the types that checkData looks into.
const (
	dsDigestTypeOffset    = 3
	sshfpDigestTypeOffset = 1
	caaTagOffset          = 1
)

// checkData finds malformed RDATA that miekg/dns lets through. One such record would make a strict
// secondary reject every transfer of the zone.
func checkData(rrtype uint16, data string) error {
	if _, _, ok := nameSpan(rrtype, data); !ok {
		return errIncomplete
	}
	switch rrtype {
	case dns.TypeDS, dns.TypeCDS, dns.TypeDLV:
		return checkDigest(data, dsDigestTypeOffset, dsDigestLen)
	case dns.TypeSSHFP:
		return checkDigest(data, sshfpDigestTypeOffset, sshfpDigestLen)
	case dns.TypeCAA:
		tag, _ := cutCharacterString(data[caaTagOffset:])
		if tag == "" || !isAlphanumeric(tag) {
			return errCAATag
		}
	}
	return nil
}

// checkDigest checks RDATA that ends with a digest type and a digest. A digest whose type is not in
// lengths may have any length.
func checkDigest(data string, typeOffset int, lengths map[byte]int) error {
	if len(data) <= typeOffset {
		return errIncomplete
	}
	digest := data[typeOffset+1:]
	if want, known := lengths[data[typeOffset]]; known && len(digest) != want {
		return errDigestLength
	}
	return nil
}

// isAlphanumeric reports whether text has only ASCII letters and digits.
func isAlphanumeric(text string) bool {
	return strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789") == ""
}
