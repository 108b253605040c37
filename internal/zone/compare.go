package zone

import "iter"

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
		yieldIfChanged := func(key, before, after string) bool {
			if before == after {
				return true
			}
			return yield(nodeChange{key: key, owner: nameOf(key, to.origin), from: node(before), to: node(after)})
		}

		nextOld, stop := iter.Pull2(func(visit func(key, value string) bool) { from.names.walk(visit) })
		defer stop()
		oldKey, oldValue, moreOld := nextOld()

		finished := to.names.walk(func(key, value string) bool {
			// Catch up in the old version. The names that come before key there have been deleted.
			var before string
			for moreOld && oldKey <= key {
				if oldKey == key {
					before = oldValue
				} else if !yieldIfChanged(oldKey, oldValue, "") {
					return false
				}
				oldKey, oldValue, moreOld = nextOld()
			}
			return yieldIfChanged(key, before, value)
		})
		if !finished {
			return
		}

		// All that is left of the old version has been deleted too.
		for moreOld {
			if !yieldIfChanged(oldKey, oldValue, "") {
				return
			}
			oldKey, oldValue, moreOld = nextOld()
		}
	}
}
