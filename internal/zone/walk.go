package zone

import (
	"iter"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

// RRsets yields the whole zone in canonical order, except that NSEC3 records and their signatures
// come right after the apex.
func (s *Snapshot) RRsets() iter.Seq[RRset] {
	return func(yield func(RRset) bool) {
		s.names.walk(rrsetVisitor(s.origin, yield))
	}
}

// Drain is like RRsets, but is meant for one slow pass, and cannot be used twice. It holds no
// reference to the snapshot, and lets go of each page once it has passed that. So if the caller
// drops the snapshot too, few of the pages that later changes replace are kept in memory.
func (s *Snapshot) Drain() iter.Seq[RRset] {
	origin := s.origin
	apex := s.names.apex
	rest := s.names.nodes.Drain()
	return func(yield func(RRset) bool) {
		walk(apex, rest, rrsetVisitor(origin, yield))
	}
}

// rrsetVisitor returns a function that visits an entry of the index by yielding its RRsets.
func rrsetVisitor(origin Name, yield func(RRset) bool) func(key string, n node) bool {
	return func(key string, n node) bool {
		for set := range n.sets(nameOf(key, origin)) {
			if !yield(set) {
				return false
			}
		}
		return true
	}
}

// Nodes yields the names that have records, in canonical order, and whether each is hidden by a
// delegation or a DNAME above it. NSEC3 records do not count.
func (s *Snapshot) Nodes() iter.Seq2[Node, bool] {
	return func(yield func(Node, bool) bool) {
		// The names that a cut hides come right after it.
		var cut string
		var isPastCut bool
		s.names.walk(func(key string, n node) bool {
			if isHashed(key) {
				return true
			}
			hidden := isPastCut && strings.HasPrefix(key, cut)
			if !hidden {
				isPastCut = n.hidesDescendants(key == apexKey)
			}
			if !hidden && isPastCut {
				cut = strings.Clone(key)
			}
			return yield(Node{Owner: nameOf(key, s.origin), node: n}, hidden)
		})
	}
}

// NodesLabelled yields the names with records whose first label is the one given, in canonical order. The label
// must be in lower case, with no control characters. This is far quicker than picking those from all Nodes.
func (s *Snapshot) NodesLabelled(label string) iter.Seq[Node] {
	ending := label + string(rune(labelEnd))
	return func(yield func(Node) bool) {
		c := s.names.nodes.From(pastDescendants(hashedPrefix))
		for c.Next() {
			parent, endsAlike := strings.CutSuffix(c.Key(), ending)
			hasLabel := endsAlike && (parent == apexKey || parent[len(parent)-1] == labelEnd)
			if hasLabel && !yield(s.nodeAt(c)) {
				return
			}
		}
	}
}

func (s *Snapshot) nodeAt(c *packed.Cursor) Node {
	return Node{Owner: nameOf(c.Key(), s.origin), node: node(c.Value(nil))}
}

// Subtree yields the names with records at and below top, in canonical order. It skips those that
// sort before first. NSEC3 records do not count.
func (s *Snapshot) Subtree(top, first Name) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		topKey := keyOf(top, s.origin)
		start := max(topKey, keyOf(first, s.origin))
		if start == apexKey {
			if !yield(Node{Owner: s.origin, node: s.names.apex}) {
				return
			}
			start = pastDescendants(hashedPrefix)
		}
		c := s.names.nodes.From(start)
		for c.Next() && strings.HasPrefix(c.Key(), topKey) {
			if !yield(s.nodeAt(c)) {
				return
			}
		}
	}
}

// Below yields the names with records below a name, in canonical order.
func (s *Snapshot) Below(name Name) iter.Seq[Name] {
	return func(yield func(Name) bool) {
		top := keyOf(name, s.origin)
		key := s.nextKey(top)
		for key != "" && strings.HasPrefix(key, top) {
			if !yield(nameOf(key, s.origin)) {
				return
			}
			key = s.nextKey(key)
		}
	}
}

// Children yields the names that exist one label below a name, with or without records.
func (s *Snapshot) Children(name Name) iter.Seq[Name] {
	return func(yield func(Name) bool) {
		top := keyOf(name, s.origin)
		key := s.nextKey(top)
		for key != "" && strings.HasPrefix(key, top) {
			child := childKeyToward(top, key)
			if !yield(nameOf(child, s.origin)) {
				return
			}
			key = s.nextKey(pastDescendants(child))
		}
	}
}

// nextKey returns the first key after key that is not hashed, or "" if there is none.
func (s *Snapshot) nextKey(key string) string {
	if key == apexKey {
		key = pastDescendants(hashedPrefix)
	}
	return s.names.after(key)
}
