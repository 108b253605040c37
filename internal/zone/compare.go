package zone

import "iter"

// changedNames yields the names whose records differ between two versions of a
// zone, in canonical order.
func changedNames(from, to *Snapshot) iter.Seq[nodeChange] {
	return func(yield func(nodeChange) bool) {
		if from.names == to.names {
			return
		}
		next, stop := iter.Pull2(func(visit func(key, value string) bool) { from.names.walk(visit) })
		defer stop()
		report := func(key, before, after string) bool {
			return before == after || yield(nodeChange{key: key, owner: nameOf(key, to.origin), from: node(before), to: node(after)})
		}
		oldKey, old, more := next()
		finished := to.names.walk(func(key, value string) bool {
			var before string
			for ; more && oldKey <= key; oldKey, old, more = next() {
				if oldKey == key {
					before = old
				} else if !report(oldKey, old, "") {
					return false
				}
			}
			return report(key, before, value)
		})
		for finished && more && report(oldKey, old, "") {
			oldKey, old, more = next()
		}
	}
}

// Differences yields both versions of each RRset that differs between two
// versions of a zone, name by name. A missing RRset is empty, and has the owner
// and type of the other.
func Differences(from, to *Snapshot) iter.Seq2[RRset, RRset] {
	return func(yield func(RRset, RRset) bool) {
		for c := range changedNames(from, to) {
			for old := range c.from.sets(c.owner) {
				_, now, _ := c.to.splitAt(c.owner, old.slot())
				if now.Empty() {
					now = RRset{Owner: old.Owner, Type: old.Type}
				}
				if now != old && !yield(old, now) {
					return
				}
			}
			for now := range c.to.sets(c.owner) {
				if _, old, _ := c.from.splitAt(c.owner, now.slot()); old.Empty() && !yield(RRset{Owner: now.Owner, Type: now.Type}, now) {
					return
				}
			}
		}
	}
}

// Compare returns the difference between two versions of a zone, or false if the
// names that it touches hold more than maxBytes.
func Compare(from, to *Snapshot, maxBytes int) (Diff, bool) {
	if growth := to.size.Bytes - from.size.Bytes; max(growth, -growth) > maxBytes {
		return Diff{}, false
	}
	d := Diff{From: from.SOA(), To: to.SOA()}
	for c := range changedNames(from, to) {
		maxBytes -= c.from.size(len(c.owner)).Bytes + c.to.size(len(c.owner)).Bytes
		if maxBytes < 0 {
			return Diff{}, false
		}
		d.add(c)
	}
	return d, true
}

// Except yields the records whose data the other set lacks. TTLs and the case of
// names play no part.
func (s RRset) Except(other RRset) iter.Seq[Record] {
	return func(yield func(Record) bool) {
		for r := range s.Records() {
			if _, shared := other.Find(r.Data); !shared && !yield(r) {
				return
			}
		}
	}
}
