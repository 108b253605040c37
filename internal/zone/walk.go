package zone

import (
	"iter"
	"strings"
)

// Hidden reports whether a name is below a delegation or a DNAME. Such a name is
// not signed, and is in no chain of denial.
func (s *Snapshot) Hidden(name Name) bool {
	var buf [maxKeyLen]byte
	return s.hiddenBy(view(appendKey(buf[:0], name, s.origin))) >= 0
}

// hiddenBy returns the length of the key of the cut that hides key, or -1.
func (s *Snapshot) hiddenBy(key string) int {
	if end := s.highestCut(key); end < len(key) {
		return end
	}
	return -1
}

// Exists reports whether a name, or one below it, has records.
func (s *Snapshot) Exists(name Name) bool {
	key := keyOf(name, s.origin)
	_, exists := s.names.seek(key).nodeAt(key)
	return exists
}

// Node returns the RRsets of a name, without those of NSEC3.
func (s *Snapshot) Node(name Name) Node { return Node{name.Lower(), s.nodeFor(name, 0)} }

// Nodes yields the names that have records, in canonical order, and whether each
// is hidden. NSEC3 records do not count.
func (s *Snapshot) Nodes() iter.Seq2[Node, bool] {
	return func(yield func(Node, bool) bool) {
		cut, below := "", false
		s.names.walk(func(key, value string) bool {
			if isHashed(key) {
				return true
			}
			hidden := below && strings.HasPrefix(key, cut)
			if !hidden {
				cut, below = key, node(value).hidesDescendants(key == "")
			}
			return yield(Node{nameOf(key, s.origin), node(value)}, hidden)
		})
	}
}

// Subtree yields the names with records at and below top, in canonical order, from
// the name first on. NSEC3 records do not count.
func (s *Snapshot) Subtree(top, first Name) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		prefix := keyOf(top, s.origin)
		start := max(prefix, keyOf(first, s.origin))
		if start == "" {
			if !yield(Node{s.origin, s.names.apex}) {
				return
			}
			start = pastDescendants(hashedKey)
		}
		s.names.tree.walkFrom(start, func(key, value string) bool {
			return strings.HasPrefix(key, prefix) && yield(Node{nameOf(key, s.origin), node(value)})
		})
	}
}

// Below yields the names with records below a name.
func (s *Snapshot) Below(name Name) iter.Seq[Name] {
	return func(yield func(Name) bool) {
		top := keyOf(name, s.origin)
		for key := s.after(top); key != "" && strings.HasPrefix(key, top); key = s.after(key) {
			if !yield(nameOf(key, s.origin)) {
				return
			}
		}
	}
}

// Children yields the names one label below a name that exist, with or without records.
func (s *Snapshot) Children(name Name) iter.Seq[Name] {
	return func(yield func(Name) bool) {
		top := keyOf(name, s.origin)
		for key := s.after(top); key != "" && strings.HasPrefix(key, top); key = s.after(pastDescendants(key)) {
			key = key[:len(top)+strings.IndexByte(key[len(top):], labelEnd)+1]
			if !yield(nameOf(key, s.origin)) {
				return
			}
		}
	}
}

// pastDescendants and justBefore are not keys of names. They sort after all names
// below a key, and between a key and the one before it.
func pastDescendants(key string) string { return key[:len(key)-1] + string(rune(keyEscape)) }

func justBefore(key string) string { return key[:len(key)-1] }

// after returns the next key that is not hashed, or "".
func (s *Snapshot) after(key string) string {
	if key == "" {
		key = pastDescendants(hashedKey)
	}
	return s.names.seek(key).next
}

// Next returns the name that follows a visible one in the NSEC chain: the next
// that has records and is not hidden, or else the apex.
func (s *Snapshot) Next(name Name) Name {
	key := keyOf(name, s.origin)
	next := s.after(key)
	switch hidden := next != "" && s.hiddenBy(next) >= 0; {
	case hidden && key == "":
		next = ""
	case hidden:
		next = s.after(pastDescendants(key))
	}
	return nameOf(next, s.origin)
}

// Previous returns the last name before another that has records and is not
// hidden. Before the apex there is only the apex.
func (s *Snapshot) Previous(name Name) Name {
	key := keyOf(name, s.origin)
	if key != "" {
		key, _ = s.visibleFloor(justBefore(key))
	}
	return nameOf(key, s.origin)
}

// visibleFloor finds the last name that is not after key and not hidden.
func (s *Snapshot) visibleFloor(key string) (string, node) {
	near := s.names.seek(key)
	if isHashed(near.key) {
		return "", s.names.apex
	}
	if end := s.hiddenBy(near.key); end >= 0 {
		return near.key[:end], node(s.names.get(near.key[:end]))
	}
	return near.key, node(near.value)
}

// hashedFloor finds the last NSEC3 owner that is not after key, going round to
// the end. The node is empty if there are none.
func (s *Snapshot) hashedFloor(key string) (string, node) {
	near := s.names.seek(key)
	if !isHashed(near.key) {
		near = s.names.seek(pastDescendants(hashedKey))
		if !isHashed(near.key) {
			return "", ""
		}
	}
	return near.key, node(near.value)
}

// HashedNeighbours returns the NSEC3 owners before and after a name, going round
// at the ends. The zone must have one.
func (s *Snapshot) HashedNeighbours(name Name) (previous, next Name) {
	key := hashedKey + keyOf(name, s.origin)
	before, _ := s.hashedFloor(justBefore(key))
	after := s.names.seek(key).next
	if !isHashed(after) {
		after = s.names.seek("").next
	}
	return nameOf(before, s.origin), nameOf(after, s.origin)
}
