package codec

import (
	"crypto/sha256"

	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// EncodeParts returns the bytes of the list of files that a zone was read from.
func EncodeParts(parts []zonefile.Part) []byte {
	var b []byte
	for _, part := range parts {
		b = be.AppendUint32(b, uint32(len(part.Path)))
		b = append(b, part.Path...)
		b = append(b, part.Digest[:]...)
		b = be.AppendUint16(b, part.LastType)
		if part.LastType != 0 {
			b = append(b, part.LastOwner...)
		}
	}
	return b
}

// DecodeParts is the inverse of EncodeParts.
func DecodeParts(body string) (parts []zonefile.Part, ok bool) {
	d := decoder{rest: body}
	for d.rest != "" {
		var part zonefile.Part
		part.Path = d.bytes(d.uint(4))
		copy(part.Digest[:], d.bytes(sha256.Size))
		part.LastType = uint16(d.uint(2))
		if part.LastType != 0 {
			part.LastOwner = d.name()
		}
		parts = append(parts, part)
	}
	return parts, d.done()
}
