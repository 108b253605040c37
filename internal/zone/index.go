package zone

// An index is a tree whose value for the apex is kept beside it. Every change of a zone
// changes the SOA, and this spares it the copying of a second path through the tree.
type index struct {
	tree *tree // has the key "" too, with an old value
	apex node
}

func (x index) seek(key string) neighbours {
	found := x.tree.seek(key)
	if found.key == "" && found.value != "" && x.apex != "" {
		found.value = string(x.apex)
	}
	return found
}

func (x index) get(key string) string {
	if key == "" {
		return string(x.apex)
	}
	return x.tree.get(key)
}

func (x index) walk(visit func(key, value string) bool) bool {
	return (x.apex == "" || visit("", string(x.apex))) && x.tree.walkFrom(hashedKey, visit)
}

func (x index) with(edits []entry) index {
	if len(edits) > 0 && edits[0].key == "" {
		had := x.apex != ""
		x.apex = node(edits[0].value)
		if had && x.apex != "" {
			edits = edits[1:]
		}
	}
	x.tree = x.tree.with(edits)
	return x
}
