package numplan

import (
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// BlockLabel goes in front of the name of a prefix, to make the name of its block in a zone.
	BlockLabel = "_block"
	// WireBlockLabel is BlockLabel in wire format, for the front of a zone.Name.
	WireBlockLabel = zone.Name(rune(len(BlockLabel))) + BlockLabel
)

// Trees has, for each space, the suffix below which its identifiers have their names.
type Trees map[e164.Space]string

// Name returns the owner of the records of a number, or of the block with that prefix.
func (trees Trees) Name(id e164.Identifier, block bool) (zone.Name, error) {
	name := id.Name(trees[id.Space()])
	if block {
		name = BlockLabel + "." + name
	}
	return zone.ParseName(name)
}

// Find returns the number or block that has a name. It is the inverse of Name. Where trees nest, the
// name belongs to the innermost, and where spaces share a tree, to the first of them.
func (trees Trees) Find(owner zone.Name) (Subject, bool) {
	name, isBlock := strings.CutPrefix(owner.Lower().String(), BlockLabel+".")
	var best e164.Identifier
	longest := -1
	for space, suffix := range trees {
		id, fits := space.FromName(name, suffix)
		if isBlock && space == e164.Phone && name == dns.CanonicalName(suffix) {
			id, fits = AnyNumber.ID, true
		}
		isBetter := len(suffix) > longest || (len(suffix) == longest && space < best.Space())
		if fits && isBetter {
			best = id
			longest = len(suffix)
		}
	}
	return Subject{ID: best, Block: isBlock}, longest >= 0
}

// SplitSuffix parts a name in lower case into the root of a tree and the digits that all phone numbers
// below the name start with: 0.2.4.e164.arpa. is the prefix 420 in the tree e164.arpa. In the other
// spaces, the whole name is the tree.
func SplitSuffix(name string, space e164.Space) (tree, prefix string) {
	if !isPhoneSpace(space) {
		return name, ""
	}
	tree = name
	for len(tree) > 2 && tree[1] == '.' {
		label := tree[:1]
		isDigit := "0" <= label && label <= "9"
		isCarrierBranch := label == "i" && space == e164.Infrastructure
		if !isDigit && !isCarrierBranch {
			break
		}
		if isDigit {
			prefix = label + prefix
		}
		tree = tree[2:]
	}
	return tree, prefix
}
