package zone

import "iter"

// Drain is RRsets for a single slow pass. It lets go of each page once that is passed, so a
// caller who drops the snapshot keeps few of the pages that later changes replace.
func (s *Snapshot) Drain() iter.Seq[RRset] {
	origin, apex, leaves := s.origin, s.names.apex, s.names.tree.appendLeaves(nil)
	return func(yield func(RRset) bool) {
		visit := setsOf(origin, yield)
		more := visit("", string(apex))
		for i := 0; more && i < len(leaves); i++ {
			more, leaves[i] = leaves[i].walkFrom(hashedKey, visit), nil
		}
	}
}

func (t *tree) appendLeaves(leaves []*tree) []*tree {
	if t.children == nil {
		return append(leaves, t)
	}
	for _, child := range t.children {
		leaves = child.appendLeaves(leaves)
	}
	return leaves
}
