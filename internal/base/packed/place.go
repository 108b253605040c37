package packed

// Place is what a map holds around a key that was sought. The floor is the last entry that does not sort after
// that key, and the next entry is the first that does.
type Place struct {
	// Exact is set if the floor has the very key, and FloorIsPrefix if its key is at least the start of that.
	Exact         bool
	FloorIsPrefix bool
	// These say how many bytes the key has in common with each of the two. They are 0 where there is no entry.
	SharedWithFloor int
	SharedWithNext  int

	leaf  leafPage // It is empty if there is no floor.
	index int
	value stored
	// following is the first key after those of the leaf.
	following string
	shared    *dictionary
}

// Seek returns the place of a key. It allocates nothing.
func (m Map) Seek(key string) Place {
	if m.root == nil {
		return Place{}
	}
	leaf, following := m.root.leafFor(key)
	place := Place{following: following, shared: m.shared}
	leaf.seek(key, &place)
	switch {
	case place.index < 0:
		return Place{following: leaf.firstKey(), SharedWithNext: place.SharedWithNext}
	case place.isLastOfLeaf():
		place.SharedWithNext = commonPrefixLen(key, following)
	}
	return place
}

// HasFloor reports whether any entry sorts at or before the key.
func (p *Place) HasFloor() bool { return p.leaf != "" }

func (p *Place) isLastOfLeaf() bool { return p.index+1 == int(p.leaf[0]) }

// AppendFloor appends the key of the floor, if there is one.
func (p *Place) AppendFloor(dst []byte) []byte {
	if !p.HasFloor() {
		return dst
	}
	return p.leaf.appendKey(dst, p.index)
}

// Next returns the key of the next entry, or "" if there is none.
func (p *Place) Next() string {
	if !p.HasFloor() || p.isLastOfLeaf() {
		return p.following
	}
	const typicalKeyLen = 64
	var buf [typicalKeyLen]byte
	return string(p.leaf.appendKey(buf[:0], p.index+1))
}

// Value returns the value of the floor, whose key the caller must give. It is "" if there is no floor.
func (p *Place) Value(floorKey string, scratch *Scratch) string {
	return p.shared.load(floorKey, p.value, scratch)
}
