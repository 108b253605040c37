package zone

import (
	"iter"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

// Compare returns the difference between two versions of a zone. It gives up and returns false if
// the names that differ hold more than maxBytes, counting both versions.
func Compare(from, to *Snapshot, maxBytes int) (Diff, bool) {
	growth := to.size.Bytes - from.size.Bytes
	if max(growth, -growth) > maxBytes {
		return Diff{}, false
	}

	d := Diff{From: from.SOA(), To: to.SOA()}
	budget := maxBytes
	for c := range changedNames(from, to) {
		budget -= c.from.size(len(c.owner)).Bytes + c.to.size(len(c.owner)).Bytes
		if budget < 0 {
			return Diff{}, false
		}
		d.add(c)
	}
	return d, true
}

// Differences yields the old and the new version of each RRset that differs between two versions of
// a zone, name by name. A missing RRset is empty, and has the owner and type of the other.
func Differences(from, to *Snapshot) iter.Seq2[RRset, RRset] {
	return func(yield func(RRset, RRset) bool) {
		for c := range changedNames(from, to) {
			if !c.yieldDifferences(yield) {
				return
			}
		}
	}
}

// yieldDifferences is Differences for one name. The RRsets that are new come last. It returns false
// if yield does.
func (c nodeChange) yieldDifferences(yield func(old, now RRset) bool) bool {
	for old := range c.from.sets(c.owner) {
		now := c.to.inSlot(c.owner, old.slot())
		if now.Empty() {
			now = RRset{Owner: old.Owner, Type: old.Type}
		}
		if now != old && !yield(old, now) {
			return false
		}
	}
	for now := range c.to.sets(c.owner) {
		isNew := c.from.inSlot(c.owner, now.slot()).Empty()
		if isNew && !yield(RRset{Owner: now.Owner, Type: now.Type}, now) {
			return false
		}
	}
	return true
}

// changedNames yields the names whose records differ between two versions of a zone, in the order
// of their keys. It walks both versions side by side.
func changedNames(from, to *Snapshot) iter.Seq[nodeChange] {
	return func(yield func(nodeChange) bool) {
		if from.names == to.names {
			return
		}
		yieldIfChanged := func(key string, before, after node) bool {
			if before == after {
				return true
			}
			return yield(nodeChange{
				key:   strings.Clone(key),
				owner: nameOf(key, to.origin),
				from:  node(strings.Clone(string(before))),
				to:    node(strings.Clone(string(after))),
			})
		}

		old := from.names.nodes.From(firstKeyAfterApex)
		now := to.names.nodes.From(firstKeyAfterApex)
		hasOld := old.Next()
		hasNow := now.Next()
		var scratch packed.Scratch
		more := yieldIfChanged(apexKey, from.names.apex, to.names.apex)
		for more && (hasOld || hasNow) {
			scratch = scratch[:0]
			switch {
			case !hasNow || (hasOld && old.Key() < now.Key()):
				more = yieldIfChanged(old.Key(), node(old.Value(&scratch)), "")
				hasOld = old.Next()
			case !hasOld || now.Key() < old.Key():
				more = yieldIfChanged(now.Key(), "", node(now.Value(&scratch)))
				hasNow = now.Next()
			default:
				more = yieldIfChanged(now.Key(), node(old.Value(&scratch)), node(now.Value(&scratch)))
				hasOld = old.Next()
				hasNow = now.Next()
			}
		}
	}
}
