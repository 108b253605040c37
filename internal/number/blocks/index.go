package blocks

import (
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Index has the records of a zone's blocks, by the name of each one's prefix in lower case. It tells
// derived wildcards from others without any Rules, so it also serves a zone whose wildcards another
// server has derived.
type Index map[zone.Name]zone.RRset

// IndexOf finds the blocks of a zone. It reads all names of the zone.
func IndexOf(z *zone.Snapshot) Index {
	index := make(Index)
	for node := range z.NodesLabelled(numplan.BlockLabel) {
		if records := numplan.AnswerAt(node); !records.Empty() {
			index[node.Owner.Parent()] = records
		}
	}
	return index
}

// IsDerived reports whether an RRset is a stand-in, or a wildcard that repeats the nearest block above it.
// That holds for all derived records, and for any that a user has written just like them.
func (index Index) IsDerived(set zone.RRset) bool {
	if len(index) == 0 || !set.Owner.IsWildcard() {
		return numplan.IsStandIn(set)
	}
	prefix := set.Owner.Lower()
	for range prefix.Labels() {
		prefix = prefix.Parent()
		if block, found := index[prefix]; found {
			return sameRecords(set, block)
		}
	}
	return false
}
