package blocks

import (
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// These labels are in wire format, for the front of a zone.Name.
const (
	blockLabel    = numplan.WireBlockLabel
	wildcardLabel = zone.Name("\x01*")
)

// maxNameLen is the length of the longest domain name, in wire format.
const maxNameLen = 255

// A cover says what answers for the names that are missing below some name.
type cover struct {
	// block has the records of the innermost block that reaches there: NAPTR records or a CNAME. It is
	// empty outside all blocks, and below a number that has its own records.
	block zone.RRset
	// hidden is set at and below a delegation or a DNAME, where the zone does not answer at all.
	hidden bool
}

func (c cover) hasBlock() bool {
	return !c.block.Empty()
}

func (c cover) equal(other cover) bool {
	return c.hidden == other.hidden && c.block.Owner == other.block.Owner && sameRecords(c.block, other.block)
}

// sameRecords reports whether two RRsets have the same type, RDATA and TTL, whatever their owners.
func sameRecords(a, b zone.RRset) bool {
	return a.Packed() == b.Packed() && (a.Empty() || (a.Type == b.Type && a.TTL == b.TTL))
}

// below returns the cover below a name in a version of the zone, given the one that the name inherits.
func (c cover) below(z *zone.Snapshot, name zone.Name) cover {
	if c.hidden || len(blockLabel)+len(name) > maxNameLen {
		return cover{hidden: c.hidden}
	}
	blockName := blockLabel + name
	if z.Hidden(blockName) {
		return cover{hidden: true}
	}
	if own := numplan.AnswerAt(z.Node(blockName)); !own.Empty() {
		return cover{block: own}
	}
	if !c.hasBlock() || isCompleteNumber(z.Node(name)) {
		return cover{}
	}
	return c
}

// isCompleteNumber reports whether a name has an answer of its own. A block above it then does not
// answer for longer numbers that start with it.
func isCompleteNumber(node zone.Node) bool {
	answer := numplan.AnswerAt(node)
	return !answer.Empty() && !numplan.IsStandIn(answer)
}

// isSymbolLabel reports whether the first label of a name stands for a character of an identifier: a
// digit or, in a tree with letters, a number from 10 to 35.
func isSymbolLabel(name zone.Name, hasLetters bool) bool {
	label := string(name[1 : 1+name[0]])
	switch len(label) {
	case 1:
		return isDigit(label[0])
	case 2:
		return hasLetters && isDigit(label[1]) && "10" <= label && label <= "35"
	default:
		return false
	}
}

func isDigit(c byte) bool {
	return '0' <= c && c <= '9'
}

// Covering returns the records of the innermost block that answers for the missing names below a name. They
// are empty if there is none.
func Covering(z *zone.Snapshot, name zone.Name) zone.RRset {
	return coverBelow(z, name.Lower()).block
}

func coverBelow(z *zone.Snapshot, name zone.Name) cover {
	var inherited cover
	if len(name) > len(z.Origin()) {
		inherited = coverBelow(z, name.Parent())
		if !isSymbolLabel(name, true) {
			inherited.block = zone.RRset{}
		}
	}
	return inherited.below(z, name)
}
