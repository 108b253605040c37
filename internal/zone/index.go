package zone

// An index maps the keys of a zone's names to their nodes. It is a tree, except that the node of
// the apex is kept beside it. Every change of a zone changes the SOA, and this spares each change
// the copying of a second path through the tree.
type index struct {
	// tree has an entry for apexKey too, so that seek finds the apex as a neighbour. But the value
	// of that entry is out of date.
	tree *tree
	apex node
}

// seek returns the entries around a key.
func (x index) seek(key string) neighbours {
	found := x.tree.seek(key)
	if found.key == apexKey && found.value != "" && x.apex != "" {
		found.value = string(x.apex)
	}
	return found
}

// get returns the node of a key, which is empty if there is none.
func (x index) get(key string) node {
	if key == apexKey {
		return x.apex
	}
	return node(x.tree.get(key))
}

// walk visits all entries in order, until visit returns false. It reports whether it reached the
// end.
func (x index) walk(visit func(key, value string) bool) bool {
	if x.apex != "" && !visit(apexKey, string(x.apex)) {
		return false
	}
	return x.tree.walkFrom(firstKeyAfterApex, visit)
}

// with returns the index after edits, which are sorted by key. An empty value deletes its key.
func (x index) with(edits []entry) index {
	if len(edits) > 0 && edits[0].key == apexKey {
		hadApex := x.apex != ""
		x.apex = node(edits[0].value)
		if hadApex && x.apex != "" {
			edits = edits[1:] // The tree need only learn when the apex comes or goes.
		}
	}
	x.tree = x.tree.with(edits)
	return x
}
