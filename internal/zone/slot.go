package zone

import "github.com/miekg/dns"

// A slot tells the RRsets of one name apart, and gives their order. It has the type in its upper
// half. Signatures form one set for each type that they cover, because each has that type's TTL;
// their slot has the covered type in its lower half.
type slot uint32

const slotTypeShift = 16

// plainSlot stands for any slot that is not hashed, where all that matters is to find the node.
const plainSlot slot = 0

// slotOf returns the slot of a record. The data matters only for RRSIG, whose first field is the
// covered type.
func slotOf(rrtype uint16, data string) slot {
	if rrtype == dns.TypeRRSIG && len(data) >= 2 {
		return slot(rrtype)<<slotTypeShift | slot(u16(data))
	}
	return slot(rrtype) << slotTypeShift
}

// signaturesOf returns the slot of the signatures that cover a type.
func signaturesOf(rrtype uint16) slot { return slot(dns.TypeRRSIG)<<slotTypeShift | slot(rrtype) }

// covered returns the type that the signatures in a slot are for.
func (at slot) covered() uint16 { return uint16(at) }

// isHashed reports whether the slot is that of NSEC3 records or their signatures, which are stored
// under a hashed key.
func (at slot) isHashed() bool {
	return at == slotOf(dns.TypeNSEC3, "") || at == signaturesOf(dns.TypeNSEC3)
}
