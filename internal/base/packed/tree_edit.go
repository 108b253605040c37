package packed

import "sync"

const (
	// A page with fewer entries and fewer bytes than these is sparse, and is joined to a neighbour.
	sparseEntries = maxEntries / 8
	sparseBytes   = maxPageBytes / 4

	// maxPooledEdits is the size of the largest change whose memory is kept for the next.
	maxPooledEdits = 1 << 14
)

// An editor is the state of one call of Map.With.
type editor struct {
	shared dictionaryEditor
	len    int

	// The fields below are only memory that is used again.
	edits  []entry
	old    []entry
	merged []entry
	keys   []byte
}

var spareEditors = sync.Pool{New: func() any { return new(editor) }}

func newEditor(m Map, edits int) *editor {
	e := spareEditors.Get().(*editor)
	e.len = m.len
	e.shared.begin(m.shared, m.len+edits)
	return e
}

// release ends the editor's use, and lets go of all pages and values.
func (e *editor) release() {
	if len(e.edits) > maxPooledEdits {
		return
	}
	clear(e.edits)
	e.edits = e.edits[:0]
	e.shared = dictionaryEditor{buffer: e.shared.buffer}
	spareEditors.Put(e)
}

// applyToRoot returns a tree after edits, which are sorted by key. It shares the subtrees that no edit reaches.
func (e *editor) applyToRoot(t *tree, edits []entry) *tree { return packRoot(e.apply(t, edits)) }

// apply returns the subtrees that take the place of t after edits. They have the height of t, and
// there may be any number of them.
func (e *editor) apply(t *tree, edits []entry) []*tree {
	if t == nil || t.isLeaf() {
		return e.applyToLeaf(t, edits)
	}
	return e.applyToBranch(t, edits)
}

func (e *editor) applyToBranch(t *tree, edits []entry) []*tree {
	children := make([]*tree, 0, len(t.children))
	passed := 0         // How many of the old children have been copied or replaced.
	pageIsValid := true // Whether the page of t still describes the new children.
	for len(edits) > 0 {
		i := max(0, t.branch().floor(edits[0].key))
		n := t.countEditsOfChild(i, edits)
		replacement := e.apply(t.children[i], edits[:n])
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
	return packBranches(e.mergeSparse(children))
}

// countEditsOfChild returns how many edits at the start belong to child i, given that the first
// does.
func (t *tree) countEditsOfChild(i int, edits []entry) int {
	if i == len(t.children)-1 {
		return len(edits)
	}
	nextChildKey := t.branch().key(i + 1)
	n := 1
	for n < len(edits) && edits[n].key < nextChildKey {
		n++
	}
	return n
}

// fitsInPlaceOfChild reports whether subtrees can replace child i with no other change to t.
func (t *tree) fitsInPlaceOfChild(i int, subtrees []*tree) bool {
	return len(subtrees) == 1 && subtrees[0].firstKey() == t.branch().key(i) && !subtrees[0].isSparse()
}

func (e *editor) applyToLeaf(t *tree, edits []entry) []*tree {
	e.unpack(t)
	old := e.old
	for _, edit := range edits {
		before := 0
		for before < len(old) && old[before].key < edit.key {
			before++
		}
		e.merged = append(e.merged, old[:before]...)
		old = old[before:]

		if len(old) > 0 && old[0].key == edit.key {
			e.shared.drop(old[0].value)
			e.len--
			old = old[1:]
		}
		if edit.value != (stored{}) {
			e.merged = append(e.merged, edit)
			e.len++
		}
	}
	e.merged = append(e.merged, old...)
	return e.packAndClear(e.merged)
}

// unpack adds the entries of a tree's own page to e.old.
func (e *editor) unpack(t *tree) {
	if t == nil {
		return
	}
	for i, child := range t.children {
		e.old = append(e.old, entry{key: t.branch().key(i), child: child})
	}
	if !t.isLeaf() {
		return
	}

	previous := ""
	reader := t.leaf().read()
	for reader.next() {
		start := len(e.keys)
		e.keys = append(e.keys, previous[:reader.common]...)
		e.keys = append(e.keys, reader.rest...)
		previous = view(e.keys[start:])
		e.old = append(e.old, entry{key: previous, value: reader.value})
	}
}

// packAndClear makes subtrees of entries, and frees the editor's memory for the next page.
func (e *editor) packAndClear(entries []entry) []*tree {
	subtrees := packSubtrees(entries)
	clear(e.old)
	clear(e.merged)
	e.old = e.old[:0]
	e.merged = e.merged[:0]
	e.keys = e.keys[:0]
	return subtrees
}

func (t *tree) isSparse() bool { return t.len() < sparseEntries && len(t.page) < sparseBytes }

// mergeSparse joins each sparse subtree to a neighbour, so that memory follows the data down after
// deletions.
func (e *editor) mergeSparse(siblings []*tree) []*tree {
	merged := make([]*tree, 0, len(siblings))
	for _, t := range siblings {
		last := len(merged) - 1
		if last >= 0 && (t.isSparse() || merged[last].isSparse()) {
			e.unpack(merged[last])
			e.unpack(t)
			merged = append(merged[:last], e.packAndClear(e.old)...)
		} else {
			merged = append(merged, t)
		}
	}
	return merged
}
