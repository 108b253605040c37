package zone

import (
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

// Snapshot is one immutable version of a zone. It always has an SOA.
type Snapshot struct {
	origin Name
	names  index
	// cuts has the keys of the names that hide those below them, which are delegations and DNAMEs.
	// With it, a lookup need not visit each of a name's ancestors to learn that none hides the name.
	cuts packed.Map
	size Size
}

// cutValue is the value of every entry in Snapshot.cuts. It matters only that it is not empty.
const cutValue = "c"

// Origin returns the zone's name in lower case.
func (s *Snapshot) Origin() Name { return s.origin }

// Size returns the amount of data in the zone.
func (s *Snapshot) Size() Size { return s.size }

// SOA returns the zone's SOA record.
func (s *Snapshot) SOA() Record { return s.names.apex.get(s.origin, dns.TypeSOA).First() }

// Serial returns the serial of the zone's SOA record.
func (s *Snapshot) Serial() uint32 { return s.SOA().Serial() }

// Signed reports whether the zone has DNSSEC signatures at its apex.
func (s *Snapshot) Signed() bool { return s.names.apex.has(dns.TypeRRSIG) }

// Get returns the RRset stored at exactly this name, or an empty one. Wildcards, aliases and
// delegations play no part.
func (s *Snapshot) Get(name Name, rrtype uint16) RRset {
	if !name.Within(s.origin) {
		return RRset{Owner: name, Type: rrtype}
	}
	return s.nodeFor(name, slotOf(rrtype, ""), nil).get(name.Lower(), rrtype)
}

// Node returns the RRsets of a name within the zone, without those of NSEC3.
func (s *Snapshot) Node(name Name) Node {
	return Node{Owner: name.Lower(), node: s.nodeFor(name, plainSlot, nil)}
}

// NodeAndBelow is Node, and also reports whether any name below has records.
func (s *Snapshot) NodeAndBelow(name Name) (n Node, hasBelow bool) {
	var buf [maxKeyLen]byte
	key := view(appendKey(buf[:0], name, s.origin))
	found, place := s.names.find(key, nil)
	return Node{Owner: name.Lower(), node: found}, key == apexKey || place.SharedWithNext == len(key)
}

// nodeFor returns the node in which a name has the RRset of a slot, if it has that at all.
func (s *Snapshot) nodeFor(name Name, at slot, scratch *packed.Scratch) node {
	var buf [maxKeyLen]byte
	return s.names.get(view(appendKeyFor(buf[:0], name, s.origin, at)), scratch)
}

// Exists reports whether a name, or one below it, has records.
func (s *Snapshot) Exists(name Name) bool {
	key := keyOf(name, s.origin)
	place := s.names.nodes.Seek(key)
	return nameExists(key, &place)
}

// Hidden reports whether a name is below a delegation or a DNAME. Such a name is not signed, and is
// in no chain of denial.
func (s *Snapshot) Hidden(name Name) bool {
	if s.cuts.Len() == 0 {
		return false
	}
	var buf [maxKeyLen]byte
	return s.cutAbove(view(appendKey(buf[:0], name, s.origin))) != noCut
}

// noCut is what highestCut and cutAbove return if they find none.
const noCut = -1

// highestCut looks for delegations and DNAMEs at or above a key. It returns the length of the key
// of the one that is nearest to the apex, or noCut.
func (s *Snapshot) highestCut(key string) int {
	cutLen := noCut
	for s.cuts.Len() > 0 {
		found := s.cuts.Seek(key)
		switch {
		case !found.HasFloor(): // No cut sorts at or before the key.
			return cutLen
		case !found.FloorIsPrefix:
			// This cut is on another branch. Any cut above the key must be above this one too.
			key = ancestorWithin(key, found.SharedWithFloor)
		case found.SharedWithFloor == len(apexKey):
			return len(apexKey)
		default: // This cut is at or above the key, but there may be a higher one.
			cutLen = found.SharedWithFloor
			key = parentKey(key[:cutLen])
		}
	}
	return cutLen
}

// cutAbove is like highestCut, but does not count a cut at the key itself.
func (s *Snapshot) cutAbove(key string) int {
	if cutLen := s.highestCut(key); cutLen < len(key) {
		return cutLen
	}
	return noCut
}

// A nodeChange replaces all records of one name. An empty node stands for a name with no records.
type nodeChange struct {
	key   string
	owner Name // This is in lower case.
	from  node
	to    node
}

// with returns the snapshot after changes, which are sorted by key.
func (s *Snapshot) with(changes []nodeChange) *Snapshot {
	next := *s
	nameEdits := make([]packed.Edit, 0, len(changes))
	var cutEdits []packed.Edit
	for _, c := range changes {
		if c.from == c.to {
			continue
		}
		nameEdits = append(nameEdits, packed.Edit{Key: c.key, Value: string(c.to)})

		isApex := c.key == apexKey
		wasCut := c.from.hidesDescendants(isApex)
		isCut := c.to.hidesDescendants(isApex)
		switch {
		case isCut && !wasCut:
			cutEdits = append(cutEdits, packed.Edit{Key: c.key, Value: cutValue})
		case wasCut && !isCut:
			cutEdits = append(cutEdits, packed.Edit{Key: c.key})
		}

		before := c.from.size(len(c.owner))
		after := c.to.size(len(c.owner))
		next.size.Records += after.Records - before.Records
		next.size.Bytes += after.Bytes - before.Bytes
	}

	next.names = s.names.with(nameEdits)
	next.cuts = s.cuts.With(cutEdits)
	return &next
}
