package zone

const (
	// maxEntries is the most entries that a page holds.
	maxEntries = 64
	// maxPageBytes bounds what one change copies on each level, unless a single name is larger. Such
	// a page fills one of the allocator's size classes.
	maxPageBytes = 4096 - countLen
	// fillPageBytes is the size to which new pages are filled. It leaves them room to grow within
	// that class, since pages that moved to another class would leave the heap full of holes.
	fillPageBytes = 3900

	// A page with fewer entries and fewer bytes than these is sparse, and is joined to a neighbour.
	sparseEntries = maxEntries / 8
	sparseBytes   = maxPageBytes / 4
)

// with returns the tree after edits, which are sorted by key. An empty value deletes its key.
// Subtrees that no edit reaches are shared with t.
func (t *tree) with(edits []entry) *tree {
	if len(edits) == 0 {
		return t
	}
	level := t.apply(edits)
	if len(level) == 0 {
		return nil
	}

	// The tree grows and shrinks at its root.
	for len(level) > 1 {
		level = packBranches(level)
	}
	root := level[0]
	for len(root.children) == 1 {
		root = root.children[0]
	}
	return root
}

// apply returns the subtrees that take the place of t after edits. They have the height of t, and
// there may be any number of them.
func (t *tree) apply(edits []entry) []*tree {
	if t == nil || t.isLeaf() {
		return t.applyToLeaf(edits)
	}
	return t.applyToBranch(edits)
}

func (t *tree) applyToBranch(edits []entry) []*tree {
	children := make([]*tree, 0, len(t.children)+1)
	passed := 0         // How many of the old children have been copied or replaced.
	pageIsValid := true // Whether the page of t still describes the new children.
	for len(edits) > 0 {
		i := max(0, t.page.floor(edits[0].key))
		n := t.countEditsOfChild(i, edits)
		replacement := t.children[i].apply(edits[:n])
		pageIsValid = pageIsValid && t.fitsInPlaceOfChild(i, replacement)

		children = append(children, t.children[passed:i]...)
		children = append(children, replacement...)
		passed = i + 1
		edits = edits[n:]
	}
	children = append(children, t.children[passed:]...)

	if pageIsValid {
		return []*tree{{page: t.page, children: children}}
	}
	return packBranches(mergeSparse(children))
}

// countEditsOfChild returns how many edits at the start belong to child i, given that the first
// does.
func (t *tree) countEditsOfChild(i int, edits []entry) int {
	if i == len(t.children)-1 {
		return len(edits)
	}
	nextChildKey := t.page.key(i + 1)
	n := 1
	for n < len(edits) && edits[n].key < nextChildKey {
		n++
	}
	return n
}

// fitsInPlaceOfChild reports whether subtrees can replace child i with no other change to t.
func (t *tree) fitsInPlaceOfChild(i int, subtrees []*tree) bool {
	return len(subtrees) == 1 && subtrees[0].page.key(0) == t.page.key(i) && !subtrees[0].isSparse()
}

func (t *tree) applyToLeaf(edits []entry) []*tree {
	var oldBuf, mergedBuf [maxEntries + 1]entry
	old := t.appendEntries(oldBuf[:0])
	merged := mergedBuf[:0]
	for _, edit := range edits {
		for len(old) > 0 && old[0].key <= edit.key {
			if old[0].key != edit.key {
				merged = append(merged, old[0])
			}
			old = old[1:]
		}
		if edit.value != "" {
			merged = append(merged, edit)
		}
	}
	merged = append(merged, old...)
	return packSubtrees(merged)
}

// appendEntries appends the entries of the tree's own page.
func (t *tree) appendEntries(dst []entry) []entry {
	if t == nil {
		return dst
	}
	for i := range t.page.len() {
		e := entry{key: t.page.key(i), value: t.page.value(i)}
		if !t.isLeaf() {
			e.child = t.children[i]
		}
		dst = append(dst, e)
	}
	return dst
}

func (t *tree) isSparse() bool { return t.page.len() < sparseEntries && len(t.page) < sparseBytes }

// mergeSparse joins each sparse subtree to a neighbour, so that memory follows the data down after
// deletions.
func mergeSparse(siblings []*tree) []*tree {
	merged := make([]*tree, 0, len(siblings))
	for _, t := range siblings {
		last := len(merged) - 1
		if last >= 0 && (t.isSparse() || merged[last].isSparse()) {
			entries := merged[last].appendEntries(nil)
			entries = t.appendEntries(entries)
			merged = append(merged[:last], packSubtrees(entries)...)
		} else {
			merged = append(merged, t)
		}
	}
	return merged
}

// packBranches returns the level of branches above some subtrees.
func packBranches(children []*tree) []*tree {
	var buf [maxEntries + 1]entry
	entries := buf[:0]
	for _, child := range children {
		entries = append(entries, entry{key: child.page.key(0), child: child})
	}
	return packSubtrees(entries)
}

// packSubtrees puts entries into one leaf or branch if they fit, and otherwise deals them out evenly
// to several.
func packSubtrees(entries []entry) []*tree {
	bytesLeft := 0
	for _, e := range entries {
		bytesLeft += e.size()
	}

	var subtrees []*tree
	for len(entries) > 0 {
		count, bytes := firstShare(entries, bytesLeft)
		subtrees = append(subtrees, newSubtree(entries[:count]))
		entries = entries[count:]
		bytesLeft -= bytes
	}
	return subtrees
}

// firstShare returns how many of the entries go into the next page, and their size. The size of all
// of them is totalBytes.
func firstShare(entries []entry, totalBytes int) (count, bytes int) {
	if len(entries) <= maxEntries && totalBytes <= maxPageBytes {
		return len(entries), totalBytes
	}
	pages := max(ceilDiv(len(entries), maxEntries), ceilDiv(totalBytes, fillPageBytes))
	fairCount := ceilDiv(len(entries), pages)
	fairBytes := ceilDiv(totalBytes, pages)

	// A page takes at least one entry, and then each further one of which most still fits.
	count = 1
	bytes = entries[0].size()
	for count < fairCount && bytes+entries[count].size()/2 < fairBytes {
		bytes += entries[count].size()
		count++
	}
	return count, bytes
}

// newSubtree makes a branch if the entries have children, and otherwise a leaf.
func newSubtree(entries []entry) *tree {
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
