package signer

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// isData reports whether a type is neither a signature nor a link of a chain.
func isData(rrtype uint16) bool {
	return rrtype != dns.TypeRRSIG && rrtype != dns.TypeNSEC && rrtype != dns.TypeNSEC3
}

func isDelegation(n zone.Node, origin zone.Name) bool {
	return len(n.Owner) > len(origin) && !n.Get(dns.TypeNS).Empty()
}

// signs reports whether the zone signs a type at a name that is not hidden.
func signs(rrtype uint16, delegation bool) bool { return !delegation || rrtype == dns.TypeDS }

// typesAt lists the data that the chain shows for a name that is not hidden.
func typesAt(n zone.Node, origin zone.Name) (types []uint16) {
	delegation := isDelegation(n, origin)
	for set := range n.RRsets() {
		if isData(set.Type) && (signs(set.Type, delegation) || set.Type == dns.TypeNS) {
			types = append(types, set.Type)
		}
	}
	return types
}

// denialTTL is that of the chain's records (RFC 9077, section 3).
func denialTTL(soa zone.Record) uint32 { return min(soa.TTL, soa.Minimum()) }

// nsecData is the RDATA of a name's NSEC record.
func nsecData(n zone.Node, next, origin zone.Name) string {
	return string(appendBitmap([]byte(next), append(typesAt(n, origin), dns.TypeRRSIG, dns.TypeNSEC)))
}

// nsec3Bitmap is the end of the RDATA of a name's NSEC3 record.
func nsec3Bitmap(n zone.Node, origin zone.Name) string {
	types, delegation := typesAt(n, origin), isDelegation(n, origin)
	if slices.ContainsFunc(types, func(rrtype uint16) bool { return signs(rrtype, delegation) }) {
		types = append(types, dns.TypeRRSIG)
	}
	return string(appendBitmap(nil, types))
}

// nsec3Prefix is the length of what nsec3Data puts before the bitmap.
const nsec3Prefix = len(zone.PlainHashing) + 1 + len(zone.Hash{})

func nsec3Data(next zone.Hash, bitmap string) string {
	return string(zone.PlainHashing) + string(rune(len(next))) + string(next[:]) + bitmap
}

// appendBitmap sorts types, and encodes them (RFC 4034, section 4.1.2).
func appendBitmap(dst []byte, types []uint16) []byte {
	slices.Sort(types)
	for len(types) > 0 {
		var bits [32]byte
		window, length := byte(types[0]>>8), byte(0)
		for ; len(types) > 0 && byte(types[0]>>8) == window; types = types[1:] {
			low := byte(types[0])
			bits[low/8] |= 0x80 >> (low % 8)
			length = low/8 + 1
		}
		dst = append(append(dst, window, length), bits[:length]...)
	}
	return dst
}
