package blocks

import (
	"errors"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// mendStandIn gives a name the CNAME to its block if it needs one, and takes that away otherwise. A name needs
// it if it is a possible phone number, and exists without having records: no wildcard answers for such a name.
func (d *deriver) mendStandIn(node zone.Node, here inheritance, exists bool) error {
	var wanted zone.RRset
	if exists && here.is.hasBlock() && !hasOwnData(node, dns.TypeNone) && d.isPossibleNumber(node.Owner) {
		wanted = numplan.Alias(node.Owner, here.is.block.TTL, here.is.block.Owner.Lower())
	}
	has := node.Get(dns.TypeCNAME)
	if !numplan.IsStandIn(has) {
		has = zone.RRset{}
	}
	if sameRecords(has, wanted) {
		return nil
	}
	if !has.Empty() && !sameRecords(has, d.before.Get(node.Owner, dns.TypeCNAME)) {
		err := errors.New("a CNAME from a number to its block is derived, and cannot be written")
		return &Error{Owner: node.Owner, Err: err}
	}
	if wanted.Empty() {
		d.txn.DeleteRRset(node.Owner, dns.TypeCNAME)
		return nil
	}
	return d.txn.Replace(wanted.First())
}

// HasOnlyAddedStandIns reports whether a transaction has changed nothing else.
func HasOnlyAddedStandIns(txn *zone.Txn) bool {
	return !slices.ContainsFunc(txn.Changes(), func(c zone.NameChange) bool {
		return !numplan.IsStandIn(c.To.Get(dns.TypeCNAME)) || !numplan.AnswerAt(c.From).Empty()
	})
}

// isPossibleNumber reports whether a name is that of a phone number which has a length that its country uses.
func (d *deriver) isPossibleNumber(name zone.Name) bool {
	var digits []byte
	for rest := name; rest[0] == 1 && (isDigit(rest[1]) || rest[1] == 'i'); rest = rest.Parent() {
		if isDigit(rest[1]) {
			digits = append(digits, rest[1])
		}
	}
	slices.Reverse(digits)
	isInOtherSpace := func(root Root) bool { return name.Within(root.Name) }
	return len(digits) <= e164.MaxDigits && numplan.IsPossible(string(digits)) &&
		!slices.ContainsFunc(d.roots, isInOtherSpace)
}
