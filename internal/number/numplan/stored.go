package numplan

import (
	"fmt"
	"iter"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// This file says how a zone stores the parts of a plan.

// AnswerAt returns what a name answers a query for NAPTR with: its NAPTR records, or else its CNAME.
func AnswerAt(node zone.Node) zone.RRset {
	if alias := node.Get(dns.TypeCNAME); !alias.Empty() {
		return alias
	}
	return node.Get(dns.TypeNAPTR)
}

// EntryRecords returns the records with which a name of a zone is an entry: NAPTR records, or a CNAME to a
// route. The set is empty if it is none, and has the owner even then.
func EntryRecords(node zone.Node, origin zone.Name) zone.RRset {
	set := AnswerAt(node)
	if set.Type == dns.TypeCNAME && !LeadsToRoute(set, origin) {
		return zone.RRset{Owner: node.Owner, Type: dns.TypeNAPTR}
	}
	return set
}

// LeadsToRoute reports whether an RRset is a CNAME to where a zone has its routes.
func LeadsToRoute(set zone.RRset, origin zone.Name) bool {
	return set.Type == dns.TypeCNAME && !set.Empty() && zone.Name(set.First().Data).Within(RoutesName(origin))
}

// RouteOf returns the route that the records of an entry name, or none.
func RouteOf(set zone.RRset, origin zone.Name) Route {
	if !LeadsToRoute(set, origin) {
		return ""
	}
	if route, ok := RouteAt(zone.Name(set.First().Data), origin); ok {
		return route
	}
	return ""
}

// RoutesIn yields the routes of a zone, with their records.
func RoutesIn(z *zone.Snapshot) iter.Seq2[Route, zone.RRset] {
	return func(yield func(Route, zone.RRset) bool) {
		top := RoutesName(z.Origin())
		for node := range z.Subtree(top, top) {
			set := node.Get(dns.TypeNAPTR)
			if route, ok := RouteAt(set.Owner, z.Origin()); ok && !set.Empty() && !yield(route, set) {
				return
			}
		}
	}
}

// Alias returns a CNAME record as an RRset.
func Alias(owner zone.Name, ttl uint32, target zone.Name) zone.RRset {
	return zone.RRset{Owner: owner, Type: dns.TypeCNAME, TTL: ttl}.With(string(target))
}

// IsBlockName reports whether a name has the records of a block.
func IsBlockName(name zone.Name) bool {
	return strings.HasPrefix(string(name), string(WireBlockLabel))
}

// IsStandIn reports whether an RRset is a CNAME from a number to a block that the number lies in. Such a
// record is derived. It gives the block's answer to a name that no wildcard can answer for, since it exists.
func IsStandIn(set zone.RRset) bool {
	if set.Type != dns.TypeCNAME || set.Empty() {
		return false
	}
	target := zone.Name(set.First().Data)
	isNumber := len(set.Owner) > 1 && set.Owner[0] == 1 && !set.Owner.IsWildcard()
	return isNumber && IsBlockName(target) && set.Owner.Within(target.Parent())
}

// CheckPlace returns an error if a zone would not answer with NAPTR records that are stored at the name
// of an identifier, or of its block.
func CheckPlace(z *zone.Snapshot, id e164.Identifier, name zone.Name) error {
	node := z.Node(name)
	isDelegation := name != z.Origin() && !node.Get(dns.TypeNS).Empty()
	if isDelegation || z.Hidden(name) {
		return fmt.Errorf("%s is delegated, or below a DNAME, in %s", id, z.Origin())
	}
	alias := node.Get(dns.TypeCNAME)
	if !alias.Empty() && !IsStandIn(alias) && !LeadsToRoute(alias, z.Origin()) {
		return fmt.Errorf("%s is a CNAME in %s", id, z.Origin())
	}
	return nil
}

// CheckRoomForRoute returns an error if a name has records that cannot stand beside the CNAME to a route.
func CheckRoomForRoute(node zone.Node, s Subject) error {
	for set := range node.RRsets() {
		if set.Type != dns.TypeNAPTR && zone.Conflicts(set.Type, dns.TypeCNAME) {
			return fmt.Errorf("%s cannot name a route, which is a CNAME, since it has %s records",
				s, dns.Type(set.Type))
		}
	}
	return nil
}

// Store makes an RRset the answer of its owner, in the place of any NAPTR records or CNAME. An empty set
// leaves the name with neither.
func Store(txn *zone.Txn, set zone.RRset) error {
	for _, rrtype := range [...]uint16{dns.TypeNAPTR, dns.TypeCNAME} {
		if set.Empty() || set.Type != rrtype {
			txn.DeleteRRset(set.Owner, rrtype)
		}
	}
	if set.Empty() {
		return nil
	}
	return txn.ReplaceRRset(set)
}
