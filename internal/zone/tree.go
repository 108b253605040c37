package zone

// A tree is an immutable B+tree from keys to non-empty values. A nil tree is
// empty. The keys of an inner node are the smallest keys of its children.
type tree struct {
	page     page
	children []*tree // nil in a leaf
}

const (
	maxEntries = 64
	// maxPageBytes bounds what one change copies on each level, unless a single
	// name is larger. It fills one of the allocator's size classes.
	maxPageBytes = 4096 - pageHeader
	// fillPageBytes leaves a new page room to grow within that class. Pages that
	// moved to another class would leave the heap full of holes.
	fillPageBytes = 3900
)

// neighbours is what the tree holds around a key.
type neighbours struct {
	key, value string // the last entry not above the key; value is empty if there is none
	next       string // the first key above the key; empty if there is none
}

func (t *tree) seek(key string) (found neighbours) {
	for t != nil {
		i := t.page.floor(key)
		if i+1 < t.page.len() {
			found.next = t.page.key(i + 1)
		}
		if i < 0 {
			break
		}
		if t.children == nil {
			found.key, found.value = t.page.key(i), t.page.value(i)
			break
		}
		t = t.children[i]
	}
	return found
}

func (t *tree) get(key string) string {
	if found := t.seek(key); found.key == key {
		return found.value
	}
	return ""
}

// walkFrom visits the entries from a key on, in order, and reports whether it reached the end.
func (t *tree) walkFrom(first string, visit func(key, value string) bool) bool {
	if t == nil {
		return true
	}
	i := 0
	if first != "" {
		i = max(0, t.page.floor(first))
	}
	for ; i < t.page.len(); i, first = i+1, "" {
		if t.children != nil {
			if !t.children[i].walkFrom(first, visit) {
				return false
			}
		} else if key := t.page.key(i); key >= first && !visit(key, t.page.value(i)) {
			return false
		}
	}
	return true
}

// with returns the tree after edits, which are sorted by key. An empty value
// deletes its key. Subtrees that no edit reaches are shared with t.
func (t *tree) with(edits []entry) *tree {
	if len(edits) == 0 {
		return t
	}
	level := t.apply(edits)
	for len(level) > 1 {
		level = parents(level)
	}
	if len(level) == 0 {
		return nil
	}
	root := level[0]
	for len(root.children) == 1 {
		root = root.children[0]
	}
	return root
}

// apply returns the nodes, of t's height, that take t's place.
func (t *tree) apply(edits []entry) []*tree {
	if t == nil || t.children == nil {
		return t.applyToLeaf(edits)
	}
	children := make([]*tree, 0, len(t.children)+1)
	copied := 0
	sameKeys := true
	for len(edits) > 0 {
		i := max(0, t.page.floor(edits[0].key))
		n := len(edits)
		if i+1 < len(t.children) {
			limit := t.page.key(i + 1)
			for n = 1; n < len(edits) && edits[n].key < limit; {
				n++
			}
		}
		replaced := t.children[i].apply(edits[:n])
		sameKeys = sameKeys && len(replaced) == 1 && replaced[0].page.key(0) == t.page.key(i) && !replaced[0].sparse()
		children = append(append(children, t.children[copied:i]...), replaced...)
		copied, edits = i+1, edits[n:]
	}
	children = append(children, t.children[copied:]...)
	if sameKeys {
		return []*tree{{page: t.page, children: children}}
	}
	return parents(mergeSparse(children))
}

func (t *tree) applyToLeaf(edits []entry) []*tree {
	var oldBuf, mergedBuf [maxEntries + 1]entry
	old, merged := t.appendEntries(oldBuf[:0]), mergedBuf[:0]
	for _, e := range edits {
		for len(old) > 0 && old[0].key <= e.key {
			if old[0].key != e.key {
				merged = append(merged, old[0])
			}
			old = old[1:]
		}
		if e.value != "" {
			merged = append(merged, e)
		}
	}
	return split(append(merged, old...))
}

func (t *tree) appendEntries(dst []entry) []entry {
	if t == nil {
		return dst
	}
	for i := range t.page.len() {
		e := entry{key: t.page.key(i), value: t.page.value(i)}
		if t.children != nil {
			e.child = t.children[i]
		}
		dst = append(dst, e)
	}
	return dst
}

func (t *tree) sparse() bool { return t.page.len() < maxEntries/8 && len(t.page) < maxPageBytes/4 }

// mergeSparse joins each nearly empty node to a neighbour, so that memory
// follows the data down after deletions.
func mergeSparse(nodes []*tree) []*tree {
	out := make([]*tree, 0, len(nodes))
	for _, n := range nodes {
		if last := len(out) - 1; last >= 0 && (n.sparse() || out[last].sparse()) {
			out = append(out[:last], split(n.appendEntries(out[last].appendEntries(nil)))...)
		} else {
			out = append(out, n)
		}
	}
	return out
}

func parents(children []*tree) []*tree {
	var buf [maxEntries + 1]entry
	entries := buf[:0]
	for _, c := range children {
		entries = append(entries, entry{key: c.page.key(0), child: c})
	}
	return split(entries)
}

// split deals entries out evenly to nodes, unless one holds them all.
func split(entries []entry) []*tree {
	bytes := 0
	for _, e := range entries {
		bytes += e.size()
	}
	var nodes []*tree
	for len(entries) > 0 {
		n, size := len(entries), bytes
		if n > maxEntries || size > maxPageBytes {
			parts := max(ceilDiv(n, maxEntries), ceilDiv(size, fillPageBytes))
			maxCount, share := ceilDiv(n, parts), ceilDiv(size, parts)
			for n, size = 1, entries[0].size(); n < maxCount && size+entries[n].size()/2 < share; n++ {
				size += entries[n].size()
			}
		}
		nodes = append(nodes, newNode(entries[:n]))
		entries, bytes = entries[n:], bytes-size
	}
	return nodes
}

func newNode(entries []entry) *tree {
	t := &tree{page: packPage(entries)}
	if entries[0].child != nil {
		t.children = make([]*tree, len(entries))
		for i, e := range entries {
			t.children[i] = e.child
		}
	}
	return t
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
