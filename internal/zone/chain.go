package zone

import (
	"github.com/waypost-dns/waypost/internal/base/packed"
)

// This file finds a name's neighbours in the order of an NSEC or NSEC3 chain. A name is called
// visible if no delegation or DNAME above it hides it.

// NextInChain returns the name that follows a visible one in the NSEC chain. That is the next visible name
// with records, or the apex if there is none.
func (s *Snapshot) NextInChain(name Name) Name {
	key := keyOf(name, s.origin)
	next := s.nextKey(key)
	if next != "" && s.cutAbove(next) != noCut {
		// Only the name itself can hide its successor, so skip all that is below it.
		if key == apexKey {
			next = apexKey
		} else {
			next = s.nextKey(pastDescendants(key))
		}
	}
	return nameOf(next, s.origin) // After the last name, next is empty, which is the key of the apex.
}

// PreviousInChain returns the last visible name with records before a name. For the apex, it returns the
// apex.
func (s *Snapshot) PreviousInChain(name Name) Name {
	key := keyOf(name, s.origin)
	if key != apexKey {
		key, _ = s.visibleFloor(justBefore(key), new(packed.Scratch))
	}
	return nameOf(key, s.origin)
}

// visibleFloor returns the key and node of the last visible name that does not sort after key.
func (s *Snapshot) visibleFloor(key string, scratch *packed.Scratch) (string, node) {
	floor, n := s.names.floor(key, scratch)
	if isHashed(floor) {
		return apexKey, s.names.apex
	}
	if cutLen := s.cutAbove(floor); cutLen != noCut {
		cutKey := floor[:cutLen]
		return cutKey, s.names.get(cutKey, scratch)
	}
	return floor, n
}

// HashedNeighbours returns the NSEC3 owners before and after a name, wrapping round at the ends of
// the chain. The zone must have at least one.
func (s *Snapshot) HashedNeighbours(name Name) (previous, next Name) {
	key := hashedPrefix + keyOf(name, s.origin)
	before, _ := s.hashedFloor(justBefore(key), new(packed.Scratch))
	after := s.names.after(key)
	if !isHashed(after) {
		after = s.names.after(apexKey)
	}
	return nameOf(before, s.origin), nameOf(after, s.origin)
}

// hashedFloor returns the key and node of the last NSEC3 owner that does not sort after key. If all
// do, it wraps round to the very last. The node is empty if the zone has none.
func (s *Snapshot) hashedFloor(key string, scratch *packed.Scratch) (string, node) {
	floor, n := s.names.floor(key, scratch)
	if !isHashed(floor) {
		floor, n = s.names.floor(pastDescendants(hashedPrefix), scratch)
		if !isHashed(floor) {
			return "", ""
		}
	}
	return floor, n
}
