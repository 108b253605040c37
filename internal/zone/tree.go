package zone

// A tree is an immutable B+tree from keys to non-empty values. A nil tree is empty.
//
// Each subtree is a tree too, and is either a leaf or a branch. The page of a leaf has keys and
// values. The page of a branch has the smallest key of each of its children, and no values.
type tree struct {
	page     page
	children []*tree // This is nil in a leaf.
}

// neighbours is what a tree holds around a key that was sought.
type neighbours struct {
	// key and value are the last entry that does not sort after the key. The value is empty if there
	// is no such entry.
	key   string
	value string
	// next is the first key that does sort after it, or empty if there is none.
	next string
}

// seek returns the entries around a key.
func (t *tree) seek(key string) (found neighbours) {
	for t != nil {
		i := t.page.floor(key)
		if i+1 < t.page.len() {
			found.next = t.page.key(i + 1) // A lower level may have a nearer one.
		}
		if i < 0 {
			break
		}
		if t.isLeaf() {
			found.key = t.page.key(i)
			found.value = t.page.value(i)
			break
		}
		t = t.children[i]
	}
	return found
}

func (t *tree) isLeaf() bool { return t.children == nil }

// get returns the value of a key, or "" if it has none.
func (t *tree) get(key string) string {
	if found := t.seek(key); found.key == key {
		return found.value
	}
	return ""
}

// walkFrom visits in order the entries whose keys are not less than first, until visit returns
// false. It reports whether it reached the end.
func (t *tree) walkFrom(first string, visit func(key, value string) bool) bool {
	if t == nil {
		return true
	}
	start := 0
	if first != "" {
		start = max(0, t.page.floor(first))
	}

	if t.isLeaf() {
		for i := start; i < t.page.len(); i++ {
			key := t.page.key(i)
			if key >= first && !visit(key, t.page.value(i)) {
				return false
			}
			first = "" // All further keys are greater, and need no comparing.
		}
		return true
	}

	for _, child := range t.children[start:] {
		if !child.walkFrom(first, visit) {
			return false
		}
		first = "" // The further children are visited whole.
	}
	return true
}

// appendLeaves appends the leaves of a tree that is not empty, in order.
func (t *tree) appendLeaves(leaves []*tree) []*tree {
	if t.isLeaf() {
		return append(leaves, t)
	}
	for _, child := range t.children {
		leaves = child.appendLeaves(leaves)
	}
	return leaves
}
