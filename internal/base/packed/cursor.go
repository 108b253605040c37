package packed

// Cursor reads the entries of a map in order. It starts before the first of them.
type Cursor struct {
	shared *dictionary
	// nextLeaf returns the leaf after the current one, or "" if there is none.
	nextLeaf func() leafPage
	leaf     leafReader
	key      []byte
	// first is the key before which entries are passed over.
	first string
}

// From returns a cursor for the entries whose keys are not less than first.
func (m Map) From(first string) *Cursor {
	if m.root == nil {
		return &Cursor{nextLeaf: func() leafPage { return "" }}
	}
	leaf, following := m.root.leafFor(first)
	c := &Cursor{shared: m.shared, leaf: leaf.read(), first: first}
	c.nextLeaf = func() (next leafPage) {
		if following != "" {
			next, following = m.root.leafFor(following)
		}
		return next
	}
	return c
}

// Drain returns a cursor for all entries that does not hold on to the map, and lets go of each page that it has
// passed. So if the caller drops the map too, its memory is freed as the cursor goes.
func (m Map) Drain() *Cursor {
	return &Cursor{shared: m.shared, nextLeaf: m.root.drainLeaves()}
}

// drainLeaves returns a function that gives one leaf after the other, and then "".
func (t *tree) drainLeaves() func() leafPage {
	leaves := t.appendLeaves(nil)
	return func() leafPage {
		if len(leaves) == 0 {
			return ""
		}
		leaf := leaves[0]
		leaves[0] = ""
		leaves = leaves[1:]
		return leaf
	}
}

// Next moves to the next entry, and reports whether there is one.
func (c *Cursor) Next() bool {
	for {
		for c.leaf.next() {
			c.key = append(c.key[:c.leaf.common], c.leaf.rest...)
			if c.first == "" || c.Key() >= c.first {
				c.first = "" // All further keys are greater, and need no comparing.
				return true
			}
		}
		leaf := c.nextLeaf()
		if leaf == "" {
			return false
		}
		c.leaf = leaf.read()
	}
}

// Key returns the current key. It is valid only until the cursor moves.
func (c *Cursor) Key() string { return view(c.key) }

// Value returns the current value.
func (c *Cursor) Value(scratch *Scratch) string { return c.shared.load(c.Key(), c.leaf.value, scratch) }
