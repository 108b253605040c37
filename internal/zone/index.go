package zone

import "github.com/waypost-dns/waypost/internal/base/packed"

// An index maps the keys of a zone's names to their nodes. It is a packed.Map, except that the node of
// the apex is kept beside it. Every change of a zone changes the SOA, and this spares each change
// the copying of a second path through the tree.
//
// Nodes are put together in the scratch memory that a method is given, or in their own if that is nil.
type index struct {
	// nodes has an entry for apexKey too, so that a search finds the apex as a neighbour. But the value
	// of that entry is out of date.
	nodes packed.Map
	apex  node
}

// get returns the node of a key, which is empty if there is none.
func (x index) get(key string, scratch *packed.Scratch) node {
	if key == apexKey {
		return x.apex
	}
	return node(x.nodes.Get(key, scratch))
}

// find is like get, but also returns the key's place.
func (x index) find(key string, scratch *packed.Scratch) (node, packed.Place) {
	place := x.nodes.Seek(key)
	if !place.Exact {
		return "", place
	}
	return x.floorNode(&place, key, scratch), place
}

// floor returns the key and the node of the last name that does not sort after a key. The scratch memory
// must not be nil.
func (x index) floor(key string, scratch *packed.Scratch) (string, node) {
	place := x.nodes.Seek(key)
	start := len(*scratch)
	*scratch = place.AppendFloor(*scratch)
	floorKey := view((*scratch)[start:])
	return floorKey, x.floorNode(&place, floorKey, scratch)
}

func (x index) floorNode(place *packed.Place, floorKey string, scratch *packed.Scratch) node {
	if floorKey == apexKey {
		return x.apex
	}
	return node(place.Value(floorKey, scratch))
}

// after returns the first key that sorts after a key, or "" if there is none.
func (x index) after(key string) string {
	place := x.nodes.Seek(key)
	return place.Next()
}

// nameExists reports whether the name of a key that was sought exists. One without records does if the next name
// is below it.
func nameExists(key string, place *packed.Place) bool {
	return place.Exact || place.SharedWithNext == len(key)
}

// walk visits all entries in order, until visit returns false. Each key is valid only during its visit.
func (x index) walk(visit func(key string, n node) bool) {
	walk(x.apex, x.nodes.From(firstKeyAfterApex), visit)
}

// walk visits the apex, and then the other entries of a cursor.
func walk(apex node, rest *packed.Cursor, visit func(key string, n node) bool) {
	more := apex == "" || visit(apexKey, apex)
	for more && rest.Next() {
		more = rest.Key() == apexKey || visit(rest.Key(), node(rest.Value(nil)))
	}
}

// with returns the index after edits, which are sorted by key. An empty value deletes its key.
func (x index) with(edits []packed.Edit) index {
	if len(edits) > 0 && edits[0].Key == apexKey {
		hadApex := x.apex != ""
		x.apex = node(edits[0].Value)
		if hadApex && x.apex != "" {
			edits = edits[1:] // The map need only learn when the apex comes or goes.
		}
	}
	x.nodes = x.nodes.With(edits)
	return x
}
