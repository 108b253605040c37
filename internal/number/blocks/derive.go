package blocks

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A deriver brings the wildcards of a zone in line with a transaction. It walks from the apex down to
// the names that the transaction has touched, and through all that lies below a name whose cover has changed.
type deriver struct {
	roots []Root
	txn   *zone.Txn
	// before and after are the zone without and with the transaction's own edits. Neither has the deriver's.
	before *zone.Snapshot
	after  *zone.Snapshot

	// fromScratch is set if the wildcards under blocks may have any records, all of which may be replaced.
	fromScratch bool
	// replaced counts the wildcards that had other records then.
	replaced int
	// finish, unless it is nil, ends txn whenever that has namesPerTxn names, and the work goes on in another.
	finish Finisher
}

// namesPerTxn bounds a transaction, whose names take many times the memory that they have in a zone.
const namesPerTxn = 4096

// startNextTxn finishes the transaction, and begins another on its result.
func (d *deriver) startNextTxn() error {
	if !d.txn.Changed() {
		return nil
	}
	result, err := d.finish(d.txn)
	if err != nil {
		return err
	}
	d.txn = result.Begin()
	return nil
}

// An inheritance is what the walk hands down from a name to its children.
type inheritance struct {
	was        cover // The cover before the transaction.
	is         cover // The cover after it.
	hasLetters bool  // Whether this is a tree whose labels may stand for letters.
}

// run does the deriver's work, given the touched names in canonical order.
func (d *deriver) run(touched []zone.Name) error {
	origin := d.after.Origin()
	// The zone may be only a part of a tree, whose root then lies above it.
	hasLetters := slices.ContainsFunc(d.roots, func(root Root) bool {
		return root.HasLetters && origin.Within(root.Name)
	})
	_, err := d.visit(origin, inheritance{hasLetters: hasLetters}, touched)
	return err
}

// visit mends the wildcards below a name, the deepest first. It is given the touched names at and below
// that name. It reports whether the name exists by itself: whether it has, or is above, a record that
// is not derived.
func (d *deriver) visit(name zone.Name, inherited inheritance, touched []zone.Name) (exists bool, err error) {
	if d.finish != nil && d.txn.Touched() >= namesPerTxn {
		if err := d.startNextTxn(); err != nil {
			return false, err
		}
	}
	// Most names are numbers with nothing below them, where there is nothing to mend.
	node, hasBelow := d.after.NodeAndBelow(name)
	if !hasBelow && isCompleteNumber(node) && len(touched) <= 1 {
		return true, nil
	}

	here := d.applyName(name, inherited, touched)
	visited, exists, err := d.visitChildren(name, here, touched)
	if err != nil {
		return false, err
	}
	exists = exists || hasOwnData(node, dns.TypeNone) || d.unvisitedChildExists(name, visited, here.was)
	if err := d.mendStandIn(node, here, exists); err != nil {
		return false, err
	}
	if !here.was.hasBlock() && !here.is.hasBlock() {
		return exists, nil
	}
	return exists, d.mendWildcard(name, here, exists)
}

// applyName returns the covers below a name, given those that it inherits.
func (d *deriver) applyName(name zone.Name, inherited inheritance, touched []zone.Name) inheritance {
	here := inherited
	here.is = inherited.is.below(d.after, name)
	if inherited.was.equal(inherited.is) && !touchesCover(touched, name) {
		here.was = here.is // This spares most names a look at the old version.
	} else {
		here.was = inherited.was.below(d.before, name)
	}
	return here
}

// touchesCover reports whether the touched names, which are sorted and all at or below a name, include
// that name or its block. Nothing else changes its cover, except from above.
func touchesCover(touched []zone.Name, name zone.Name) bool {
	if len(touched) > 0 && touched[0] == name {
		return true
	}
	return slices.ContainsFunc(touched, func(other zone.Name) bool {
		return len(other) == len(blockLabel)+len(name) && numplan.IsBlockName(other)
	})
}

// visitChildren visits those children of a name that lead to touched names, or all of them if the cover
// has changed. It returns them, and reports whether any but the wildcard exists by itself.
func (d *deriver) visitChildren(
	name zone.Name, here inheritance, touched []zone.Name,
) (visited []zone.Name, anyExists bool, err error) {
	for child, touchedBelow := range groupByChild(touched, name) {
		visited = append(visited, child)
		if child == wildcardLabel+name && len(touchedBelow) == 1 && touchedBelow[0] == child {
			continue // Only the name's own wildcard is touched here, and the name's visit deals with that.
		}
		exists, err := d.visit(child, d.handDown(here, child), touchedBelow)
		if err != nil {
			return nil, false, err
		}
		anyExists = anyExists || (exists && !child.IsWildcard())
	}

	mustVisitAll := !here.was.equal(here.is) || (d.fromScratch && here.is.hasBlock())
	if !mustVisitAll {
		return visited, anyExists, nil
	}
	for child := range d.after.Children(name) {
		if child.IsWildcard() || slices.Contains(visited, child) {
			continue
		}
		visited = append(visited, child)
		inherited := d.handDown(here, child)
		if d.hasOnlyNewRecords(inherited) {
			anyExists = true
			if err := d.rewrite(child, inherited); err != nil {
				return nil, false, err
			}
			continue
		}
		exists, err := d.visit(child, inherited, nil)
		if err != nil {
			return nil, false, err
		}
		anyExists = anyExists || exists
	}
	return visited, anyExists, nil
}

// groupByChild takes sorted names at and below a parent. It yields each child of the parent that leads
// to some of them, with those names.
func groupByChild(names []zone.Name, parent zone.Name) iter.Seq2[zone.Name, []zone.Name] {
	return func(yield func(zone.Name, []zone.Name) bool) {
		rest := names
		for len(rest) > 0 {
			if rest[0] == parent {
				rest = rest[1:]
				continue
			}
			child := childToward(parent, rest[0])
			n := 1
			for n < len(rest) && rest[n].Within(child) {
				n++
			}
			if !yield(child, rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// childToward returns the child of a parent at or below which a descendant lies.
func childToward(parent, descendant zone.Name) zone.Name {
	child := descendant
	for len(child) > len(parent) && len(child.Parent()) > len(parent) {
		child = child.Parent()
	}
	return child
}

// handDown returns what a child inherits. A block goes on only through labels that are part of an
// identifier, and not into the tree of another space.
func (d *deriver) handDown(parent inheritance, child zone.Name) inheritance {
	inherited := parent
	blockGoesOn := isSymbolLabel(child, parent.hasLetters)
	if i := slices.IndexFunc(d.roots, func(root Root) bool { return root.Name == child }); i >= 0 {
		blockGoesOn = false
		inherited.hasLetters = d.roots[i].HasLetters
	}
	if !blockGoesOn {
		inherited.was.block = zone.RRset{}
		inherited.is.block = zone.RRset{}
	}
	return inherited
}

// hasOwnData reports whether a name has records of any type but the ignored one. A stand-in does not count.
// Nor do signatures and their chain, since the signer has yet to take them off a name that is gone.
func hasOwnData(node zone.Node, ignored uint16) bool {
	for set := range node.RRsets() {
		if set.Type != ignored && !zone.IsSignerType(set.Type) && !numplan.IsStandIn(set) {
			return true
		}
	}
	return false
}

// unvisitedChildExists reports whether a name is kept in existence by its wildcard, or by a child that
// was not visited. Such a child is as it was before the transaction, so it exists by itself.
func (d *deriver) unvisitedChildExists(name zone.Name, visited []zone.Name, was cover) bool {
	for child := range d.after.Children(name) {
		if child.IsWildcard() {
			if d.wildcardExistsByItself(child, was) {
				return true
			}
		} else if !slices.Contains(visited, child) {
			return true
		}
	}
	return false
}

// wildcardExistsByItself reports whether a wildcard has, or is above, a record that its old cover has
// not brought.
func (d *deriver) wildcardExistsByItself(wildcard zone.Name, was cover) bool {
	if hasOwnData(d.after.Node(wildcard), was.block.Type) {
		return true
	}
	for below := range d.after.Below(wildcard) {
		if hasOwnData(d.after.Node(below), dns.TypeNone) {
			return true
		}
	}
	return false
}

// mendWildcard gives the wildcard below a name the records of the name's block, or none if the name has
// no block or does not exist by itself.
func (d *deriver) mendWildcard(name zone.Name, here inheritance, exists bool) error {
	var wanted zone.RRset
	if exists {
		wanted = here.is.block
	}
	wildcard := wildcardLabel + name
	node := d.after.Node(wildcard)
	has := numplan.AnswerAt(node)
	if sameRecords(has, wanted) {
		return nil
	}
	if err := d.checkReplaceable(node, wanted, here); err != nil {
		return &Error{Owner: wildcard, Err: err}
	}
	if d.fromScratch && !has.Empty() {
		d.replaced++
	}
	wanted.Owner = wildcard
	return numplan.Store(d.txn, wanted)
}

// checkReplaceable returns an error if a wildcard has something that a user has put there, and that
// mending it would undo.
func (d *deriver) checkReplaceable(wildcard zone.Node, wanted zone.RRset, here inheritance) error {
	block := cmp.Or(here.is.block.Owner, here.was.block.Owner)
	has := numplan.AnswerAt(wildcard)
	isRoute := numplan.LeadsToRoute(has, d.after.Origin())
	switch {
	case has.Type == dns.TypeCNAME && !isRoute && !sameRecords(has, here.was.block):
		return fmt.Errorf("the block %s needs this wildcard, which is a CNAME; delete that first", block)
	case wanted.Type == dns.TypeCNAME && hasOwnData(wildcard, has.Type):
		return fmt.Errorf("the block %s needs a CNAME at this wildcard, which has other records", block)
	case d.fromScratch:
		return nil
	case !here.was.hasBlock() && !has.Empty():
		return fmt.Errorf("this wildcard would be inside the block %s, which brings its own; "+
			"delete it first, or make a block of it with `waypost blocks`", block)
	case here.was.hasBlock() && !sameRecords(has, numplan.AnswerAt(d.before.Node(wildcard.Owner))):
		return fmt.Errorf("the wildcard is derived from the block %s; change that instead", block)
	default:
		return nil
	}
}
