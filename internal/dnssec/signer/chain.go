package signer

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Chain is the way in which a zone proves that names and types do not exist.
type Chain uint8

// The kinds of chain. NSEC3 has no salt, no further iterations and no opt-out (RFC 9276).
const (
	NSEC Chain = iota
	NSEC3
)

func (c Chain) String() string {
	if c == NSEC3 {
		return "NSEC3"
	}
	return "NSEC"
}

// chainOf returns the kind of chain that a signed zone has.
func chainOf(z *zone.Snapshot) Chain {
	if z.NSEC3Params() != "" {
		return NSEC3
	}
	return NSEC
}

// chainTTL returns the TTL of the chain's records in a zone with this SOA (RFC 9077, section 3).
func chainTTL(soa zone.Record) uint32 { return min(soa.TTL, soa.Minimum()) }

// isData reports whether a type is neither a signature nor a link of a chain.
func isData(rrtype uint16) bool {
	return rrtype != dns.TypeRRSIG && rrtype != dns.TypeNSEC && rrtype != dns.TypeNSEC3
}

func isDelegation(n zone.Node, origin zone.Name) bool {
	return len(n.Owner) > len(origin) && !n.Get(dns.TypeNS).Empty()
}

// isSigned reports whether data of a type gets signatures at a name that is not hidden. At a
// delegation only the DS does, since all else there belongs to the child.
func isSigned(rrtype uint16, atDelegation bool) bool { return !atDelegation || rrtype == dns.TypeDS }

// typesInChain lists the types of data that the chain shows for a name that is not hidden. Those are
// the types that are signed, and the NS of a delegation.
func typesInChain(n zone.Node, origin zone.Name) []uint16 {
	delegation := isDelegation(n, origin)
	var types []uint16
	for set := range n.RRsets() {
		if isData(set.Type) && (isSigned(set.Type, delegation) || set.Type == dns.TypeNS) {
			types = append(types, set.Type)
		}
	}
	return types
}

// nsecData returns the RDATA of a name's NSEC record.
func nsecData(n zone.Node, next, origin zone.Name) string {
	types := append(typesInChain(n, origin), dns.TypeRRSIG, dns.TypeNSEC)
	return string(appendBitmap([]byte(next), types))
}

// nsec3Bitmap returns the type bitmap of a name's NSEC3 record. It shows RRSIG only if something at
// the name itself is signed, since the NSEC3 record and its signatures have another owner.
func nsec3Bitmap(n zone.Node, origin zone.Name) string {
	types := typesInChain(n, origin)
	delegation := isDelegation(n, origin)
	if slices.ContainsFunc(types, func(rrtype uint16) bool { return isSigned(rrtype, delegation) }) {
		types = append(types, dns.TypeRRSIG)
	}
	return string(appendBitmap(nil, types))
}

const (
	hashLen = len(zone.Hash{})
	// nsec3BitmapOffset is where the bitmap starts in what nsec3Data returns.
	nsec3BitmapOffset = len(zone.PlainNSEC3Params) + 1 + hashLen
)

// nsec3Data returns the RDATA of an NSEC3 record: the parameters, the next hash after its length, and
// the bitmap.
func nsec3Data(next zone.Hash, bitmap string) string {
	return string(zone.PlainNSEC3Params) + string(rune(hashLen)) + string(next[:]) + bitmap
}

// appendBitmap sorts types in place, and appends them as a type bitmap (RFC 4034, section 4.1.2).
// That has a window for each high byte that occurs among the types, with a bit for each low byte.
func appendBitmap(dst []byte, types []uint16) []byte {
	slices.Sort(types)
	for len(types) > 0 {
		window := windowOf(types[0])
		var bits [256 / 8]byte
		var length byte
		for len(types) > 0 && windowOf(types[0]) == window {
			low := byte(types[0])
			bits[low/8] |= 0x80 >> (low % 8) // The bits of a byte count from the highest.
			length = low/8 + 1
			types = types[1:]
		}
		dst = append(dst, window, length)
		dst = append(dst, bits[:length]...)
	}
	return dst
}

func windowOf(rrtype uint16) byte { return byte(rrtype >> 8) }
