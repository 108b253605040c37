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

// A wildcard answers only for names that have no closer ancestor in the zone (RFC
// 4592). So each name that exists inside a block, be it only as the start of a ported
// number, has a wildcard with the block's records.

const (
	blockLabel    = numplan.WireBlockLabel
	wildcardLabel = zone.Name("\x01*")
	maxNameLen    = 255
)

// A cover is what answers for the names below one.
type cover struct {
	block  zone.RRset // empty outside blocks, and below an exact number
	hidden bool       // by a delegation or a DNAME
}

func (c cover) same(other cover) bool {
	return c.hidden == other.hidden && sameRecords(c.block, other.block)
}

func sameRecords(a, b zone.RRset) bool {
	return a.Packed() == b.Packed() && (a.Empty() || a.TTL == b.TTL)
}

// below returns the cover of a name, from the one that it inherits.
func (c cover) below(z *zone.Snapshot, name zone.Name) cover {
	if c.hidden || len(blockLabel)+len(name) > maxNameLen {
		return cover{hidden: c.hidden}
	}
	block := blockLabel + name
	if z.Hidden(block) {
		return cover{hidden: true}
	}
	if own := z.Get(block, dns.TypeNAPTR); !own.Empty() || c.block.Empty() {
		return cover{block: own}
	}
	if n := z.Node(name); !n.Get(dns.TypeNAPTR).Empty() || !n.Get(dns.TypeCNAME).Empty() {
		return cover{}
	}
	return c
}

// A deriver walks down to the names that a transaction has touched, and through all
// that lies below a name whose cover has changed.
type deriver struct {
	*Rules
	txn           *zone.Txn
	before, after *zone.Snapshot
	// anew is set if the wildcards under blocks may be anything, and are ours to replace.
	anew     bool
	replaced int
}

// run takes names in canonical order.
func (d *deriver) run(touched []zone.Name) error {
	origin, letters := d.after.Origin(), false
	for _, root := range d.Roots { // the zone may be a part of a tree
		letters = letters || root.Letters && origin.Within(root.Name)
	}
	_, err := d.visit(origin, cover{}, cover{}, letters, touched)
	return err
}

// visit reports whether the name has, or is above, a record that is not derived.
func (d *deriver) visit(name zone.Name, was, is cover, letters bool, touched []zone.Name) (exists bool, err error) {
	unchanged := was.same(is) && !affects(touched, name)
	is = is.below(d.after, name)
	if unchanged {
		was = is
	} else {
		was = was.below(d.before, name)
	}

	var visited []zone.Name
	descend := func(child zone.Name, touched []zone.Name) {
		visited = append(visited, child)
		if err != nil || child == wildcardLabel+name && len(touched) == 1 && touched[0] == child {
			return
		}
		childWas, childIs, childLetters := d.inherit(child, was, is, letters)
		var found bool
		found, err = d.visit(child, childWas, childIs, childLetters, touched)
		exists = exists || found && !child.IsWildcard()
	}
	for child, below := range byChild(touched, name) {
		descend(child, below)
	}
	if !was.same(is) || d.anew && !is.block.Empty() {
		for child := range d.after.Children(name) {
			if !child.IsWildcard() && !slices.Contains(visited, child) {
				descend(child, nil)
			}
		}
	}
	if err != nil {
		return false, err
	}

	exists = exists || d.hasData(name, 0) || d.existsBelow(name, visited, was)
	if was.block.Empty() && is.block.Empty() {
		return exists, nil
	}
	return exists, d.settle(name, was, is, exists)
}

// byChild groups sorted names by the child of a name that they are at or below.
func byChild(names []zone.Name, name zone.Name) iter.Seq2[zone.Name, []zone.Name] {
	return func(yield func(zone.Name, []zone.Name) bool) {
		for rest := names; len(rest) > 0; {
			child, n := rest[0], 1
			for len(child) > len(name) && len(child.Parent()) > len(name) {
				child = child.Parent()
			}
			if child != name {
				for n < len(rest) && rest[n].Within(child) {
					n++
				}
				if !yield(child, rest[:n]) {
					return
				}
			}
			rest = rest[n:]
		}
	}
}

// affects reports whether sorted names, all at or below one, have that name or its block.
// Nothing else changes its cover, except from above.
func affects(touched []zone.Name, name zone.Name) bool {
	return len(touched) > 0 && touched[0] == name || slices.ContainsFunc(touched, func(other zone.Name) bool {
		return len(other) == len(blockLabel)+len(name) && other[:len(blockLabel)] == blockLabel
	})
}

// inherit returns the covers that a child starts with. A block goes on only through
// labels that are part of a number.
func (d *deriver) inherit(child zone.Name, was, is cover, letters bool) (_, _ cover, _ bool) {
	label := string(child[1 : 1+child[0]])
	symbol := len(label) == 1 && "0" <= label && label <= "9" || letters && len(label) == 2 && "10" <= label && label <= "35" && '0' <= label[1] && label[1] <= '9'
	if i := slices.IndexFunc(d.Roots, func(root Root) bool { return root.Name == child }); i >= 0 {
		symbol, letters = false, d.Roots[i].Letters
	}
	if !symbol {
		was.block, is.block = zone.RRset{}, zone.RRset{}
	}
	return was, is, letters
}

// hasData leaves out one type, and what the signer has yet to take away.
func (d *deriver) hasData(name zone.Name, except uint16) bool {
	for set := range d.after.Node(name).RRsets() {
		if set.Type != except && !zone.IsSignerType(set.Type) {
			return true
		}
	}
	return false
}

// existsBelow looks at the wildcard and at the children that were not visited. Those
// are as they were, so they exist for good reason.
func (d *deriver) existsBelow(name zone.Name, visited []zone.Name, was cover) bool {
	for child := range d.after.Children(name) {
		if !child.IsWildcard() {
			if !slices.Contains(visited, child) {
				return true
			}
			continue
		}
		var derived uint16
		if !was.block.Empty() {
			derived = dns.TypeNAPTR
		}
		if d.hasData(child, derived) {
			return true
		}
		for below := range d.after.Below(child) {
			if d.hasData(below, 0) {
				return true
			}
		}
	}
	return false
}

// settle gives the wildcard below a name the records that it should have.
func (d *deriver) settle(name zone.Name, was, is cover, exists bool) error {
	owner := wildcardLabel + name
	var wanted zone.RRset
	if exists {
		wanted = is.block
	}
	n, block := d.after.Node(owner), cmp.Or(is.block.Owner, was.block.Owner)
	has := n.Get(dns.TypeNAPTR)
	switch {
	case sameRecords(has, wanted):
		return nil
	case !n.Get(dns.TypeCNAME).Empty():
		return &Error{owner, fmt.Errorf("the block %s needs this wildcard, which is a CNAME; delete that first", block)}
	case d.anew && !has.Empty():
		d.replaced++
	case was.block.Empty() && !has.Empty():
		return &Error{owner, fmt.Errorf("this wildcard would be inside the block %s, which brings its own; delete it first", block)}
	case !was.block.Empty() && !sameRecords(has, d.before.Get(owner, dns.TypeNAPTR)):
		return &Error{owner, fmt.Errorf("the wildcard is derived from the block %s; change that instead", block)}
	}
	d.txn.DeleteRRset(owner, dns.TypeNAPTR)
	for r := range wanted.Records() {
		r.Owner = owner
		if err := d.txn.Add(r); err != nil {
			return err
		}
	}
	return nil
}
