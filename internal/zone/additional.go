package zone

import (
	"slices"

	"github.com/miekg/dns"
)

var (
	addressTypes = []uint16{dns.TypeA, dns.TypeAAAA}
	serviceTypes = []uint16{dns.TypeSRV}
)

// addAdditional adds to the additional section what the client will need next, as far as the zone has
// it: the addresses of the hosts that an RRset names, and the SRV records that a NAPTR record leads to.
// Addresses below a delegation are glue, and are added only for NS records.
func (s *Snapshot) addAdditional(set RRset, r *Result) {
	for record := range set.Records() {
		types := typesNeededAfter(record)
		if types == nil {
			continue
		}
		target := Target(set.Type, record.Data)
		if !target.Within(s.origin) {
			continue
		}
		n, _ := s.hostNode(target, set.Type == dns.TypeNS, &r.scratch)

		// Records from a wildcard go without their signatures, since those would need a proof.
		var signatures node
		if r.dnssec && s.nodeFor(target, plainSlot, &r.scratch) == n {
			signatures = n
		}
		for needed := range n.sets(target) {
			if slices.Contains(types, needed.Type) {
				needed.Owner = target
				s.addNeeded(needed, signatures, r)
			}
		}
	}
}

// addNeeded adds an RRset to the additional section, unless that has it, and then what the set needs in turn.
func (s *Snapshot) addNeeded(set RRset, signatures node, r *Result) {
	before := len(r.Additional)
	r.Additional = r.appendSigned(r.Additional, set, signatures)
	if isNew := len(r.Additional) > before; isNew && set.Type == dns.TypeSRV {
		s.addAdditional(set, r)
	}
}

// typesNeededAfter returns the types that a client will ask for at the name in a record's data, or nil.
func typesNeededAfter(r Record) []uint16 {
	switch r.Type {
	case dns.TypeNS, dns.TypeMX, dns.TypeSRV, dns.TypeKX, dns.TypeAFSDB, dns.TypeRT:
		return addressTypes
	case dns.TypeNAPTR:
		const flagsOffset = 4
		flags, _ := cutCharacterString(r.Data[flagsOffset:])
		for i := range len(flags) {
			switch lower(flags[i]) {
			case 's':
				return serviceTypes
			case 'a':
				return addressTypes
			}
		}
	}
	return nil
}
