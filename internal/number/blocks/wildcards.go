package blocks

import (
	"cmp"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Wildcards has the wildcards that someone has written to route numbers, as zones of other servers do, by
// the name of each one's prefix. Unlike a block, such a wildcard stops answering around every name that is
// added below it.
type Wildcards map[zone.Name]zone.RRset

// WildcardsOf finds the wildcards of a zone that are not derived. It reads the whole zone.
func WildcardsOf(z *zone.Snapshot) Wildcards {
	index := IndexOf(z)
	found := make(Wildcards)
	for node := range z.NodesLabelled("*") {
		prefix := node.Owner.Parent()
		set := numplan.EntryRecords(node, z.Origin())
		isForNumbers := prefix == z.Origin() || isSymbolLabel(prefix, true)
		if isForNumbers && !set.Empty() && !index.IsDerived(set) && !z.Hidden(node.Owner) {
			found[prefix] = set
		}
	}
	return found
}

// BrokenBy returns the wildcard that would no longer answer for the neighbours of a name in lower case, if
// that were added to the zone.
func (w Wildcards) BrokenBy(z *zone.Snapshot, name zone.Name) (wildcard zone.Name, isBroken bool) {
	if len(w) == 0 || name == z.Origin() {
		return "", false
	}
	// The neighbours lose the wildcard of the closest ancestor that exists, since a closer one comes to be.
	for child := name.Parent(); len(child) > len(z.Origin()); child = child.Parent() {
		if set, found := w[child.Parent()]; found {
			return set.Owner, !z.Exists(child)
		}
	}
	return "", false
}

// AsBlocks returns the blocks that take the place of the wildcards, the longest prefixes first. Added in that
// order, they make the wildcards derived ones. A wildcard that only repeats the one above it needs no block.
func (w Wildcards) AsBlocks(z *zone.Snapshot) []zone.RRset {
	var blocks []zone.RRset
	for prefix, set := range w {
		if !w.repeatsOuter(z, prefix) && numplan.AnswerAt(z.Node(blockLabel+prefix)).Empty() {
			set.Owner = blockLabel + prefix
			blocks = append(blocks, set)
		}
	}
	slices.SortFunc(blocks, func(a, b zone.RRset) int {
		return cmp.Or(len(b.Owner)-len(a.Owner), cmp.Compare(a.Owner, b.Owner))
	})
	return blocks
}

// repeatsOuter reports whether the block of the next wildcard above a prefix would reach it, with the
// same records.
func (w Wildcards) repeatsOuter(z *zone.Snapshot, prefix zone.Name) bool {
	for name := prefix; name != z.Origin(); name = name.Parent() {
		endsBlock := name[0] != 1 || !isSymbolLabel(name, false) || isCompleteNumber(z.Node(name))
		if endsBlock || !numplan.AnswerAt(z.Node(blockLabel+name)).Empty() {
			return false
		}
		if outer, found := w[name.Parent()]; found {
			return sameRecords(outer, w[prefix])
		}
	}
	return false
}
