package packed

const (
	// maxEntries is the most entries that a page holds.
	maxEntries = 64
	// maxPageBytes bounds what one change copies on each level, unless a single value is larger. Such
	// a page fills one of the allocator's size classes.
	maxPageBytes = 4096 - leafHeaderLen
	// fillPageBytes is the size to which new pages are filled. It leaves them room to grow within
	// that class, since pages that moved to another class would leave the heap full of holes.
	fillPageBytes = 4000
	// typicalKeyBytes is what an entry is taken to need beside its value. The truth depends on its neighbour.
	typicalKeyBytes = 10
)

// An entry is a key of a tree, with its value in a leaf or its child in a branch.
type entry struct {
	key   string
	value stored
	child *tree
}

// size estimates what the entry takes in a page.
func (e *entry) size() int { return typicalKeyBytes + len(e.value.text) }

// packRoot returns the tree that has some subtrees of one height, which may be none.
func packRoot(level []*tree) *tree {
	if len(level) == 0 {
		return nil
	}
	for len(level) > 1 {
		level = packBranches(level)
	}
	root := level[0]
	for len(root.children) == 1 {
		root = root.children[0]
	}
	return root
}

// packBranches returns the level of branches above some subtrees.
func packBranches(children []*tree) []*tree {
	var buf [maxEntries + 1]entry
	entries := buf[:0]
	for _, child := range children {
		entries = append(entries, entry{key: child.firstKey(), child: child})
	}
	return packSubtrees(entries)
}

// packSubtrees puts entries into one leaf or branch if they fit, and otherwise deals them out evenly
// to several.
func packSubtrees(entries []entry) []*tree {
	bytesLeft := 0
	for i := range entries {
		bytesLeft += entries[i].size()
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
	if entries[0].child == nil {
		return &tree{page: string(packLeaf(entries))}
	}
	t := &tree{page: string(packBranch(entries)), children: make([]*tree, len(entries))}
	for i, e := range entries {
		t.children[i] = e.child
	}
	return t
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
