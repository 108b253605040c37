package packed

// A tree is an immutable B+tree. A nil tree is empty. Each subtree is a tree too, and is either a leaf or a branch.
type tree struct {
	// page is a leafPage or a branchPage. Both start with their count of entries.
	page     string
	children []*tree // This is nil in a leaf.
}

func (t *tree) isLeaf() bool       { return t.children == nil }
func (t *tree) leaf() leafPage     { return leafPage(t.page) }
func (t *tree) branch() branchPage { return branchPage(t.page) }

// len counts the entries of the tree's own page.
func (t *tree) len() int { return int(t.page[0]) }

func (t *tree) firstKey() string {
	if t.isLeaf() {
		return t.leaf().firstKey()
	}
	return t.branch().key(0)
}

// leafFor returns the leaf in which a key is or would be, in a tree that is not empty. It also returns the first
// key of the leaf after that, or "" if there is none.
func (t *tree) leafFor(key string) (leaf leafPage, following string) {
	for !t.isLeaf() {
		i := max(0, t.branch().floor(key))
		if i+1 < len(t.children) {
			following = t.branch().key(i + 1) // A lower level may have a nearer one.
		}
		t = t.children[i]
	}
	return t.leaf(), following
}

// appendLeaves appends the pages of the leaves, in order.
func (t *tree) appendLeaves(leaves []leafPage) []leafPage {
	if t == nil {
		return leaves
	}
	if t.isLeaf() {
		return append(leaves, t.leaf())
	}
	for _, child := range t.children {
		leaves = child.appendLeaves(leaves)
	}
	return leaves
}
