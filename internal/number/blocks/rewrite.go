package blocks

import (
	"slices"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// hasOnlyNewRecords reports whether the same block covers a name before and after the transaction, with
// other records of the same type. The names below that are derived then stay the same.
func (d *deriver) hasOnlyNewRecords(here inheritance) bool {
	was := here.was.block
	is := here.is.block
	return !d.fromScratch && !was.Empty() && !is.Empty() && was.Owner == is.Owner && was.Type == is.Type
}

// rewrite is a short cut of visit, for a name at and below which nothing is touched, and for whose inheritance
// hasOnlyNewRecords holds. It reads the names in one pass, where visit would search for each several times.
func (d *deriver) rewrite(top zone.Name, inherited inheritance) error {
	block := inherited.is.block
	var derived []zone.RRset
	var end zone.Name // The last name that was found to end the block.
	for node := range d.after.Subtree(top, top) {
		name := node.Owner
		answer := numplan.AnswerAt(node)
		switch {
		case end != "" && name.Within(end):
		case node.Hides(d.after.Origin()):
			end = name
		case answer.Empty():
		case name.IsWildcard():
			if d.reaches(top, name.Parent(), inherited) {
				derived = append(derived, block)
				derived[len(derived)-1].Owner = name
			}
		case numplan.IsBlockName(name):
			// An inner block sorts after all its numbers, so what they have was taken for the outer one's.
			for len(derived) > 0 && derived[len(derived)-1].Owner.Within(name.Parent()) {
				derived = derived[:len(derived)-1]
			}
		case !numplan.IsStandIn(answer):
			end = name
		case answer.TTL != block.TTL && d.reaches(top, name, inherited):
			answer.TTL = block.TTL
			derived = append(derived, answer)
		}
	}

	for _, set := range derived {
		if err := d.txn.ReplaceRRset(set); err != nil {
			return err
		}
	}
	return nil
}

// reaches reports whether all the labels from a name up to one that a block covers let that block pass.
func (d *deriver) reaches(top, name zone.Name, inherited inheritance) bool {
	for ; len(name) > len(top); name = name.Parent() {
		isRoot := func(root Root) bool { return root.Name == name }
		if !isSymbolLabel(name, inherited.hasLetters) || slices.ContainsFunc(d.roots, isRoot) {
			return false
		}
	}
	return true
}
