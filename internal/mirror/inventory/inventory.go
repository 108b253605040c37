// Package inventory finds the names with a choice of addresses in the server's own zones, so that they can
// be measured before anyone asks.
package inventory

import (
	"iter"
	"maps"
	"net/netip"
	"slices"
	"weak"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/zone"
)

// MaxAddresses is how many addresses an inventory lists in all. It leaves most of a table to the names
// that clients do ask for.
const MaxAddresses = probe.MaxTargets / 5

// Item is the addresses of one family that a query for a name gets.
type Item struct {
	// Name is in lower case.
	Name  string
	Addrs []netip.Addr
}

// Inventory lists the items of a changing set of zones. Set the exported fields before the first use.
type Inventory struct {
	// Tops are the names at and below which to look.
	Tops []zone.Name
	// Wants reports whether to list an item. It must always give the same result for the same item.
	Wants func(Item) bool

	// zones has what the last call of List has found, by the zones' names.
	zones map[zone.Name]listing
}

// A listing is the items of one version of a zone.
type listing struct {
	// version does not keep the snapshot in memory after the zone has changed.
	version weak.Pointer[zone.Snapshot]
	items   []Item
}

// List returns the wanted items of some zones, and whether those are all or MaxAddresses has cut them
// short. It reads only the zones that have changed since the last call.
func (v *Inventory) List(zones iter.Seq[*zone.Snapshot]) (items []Item, complete bool) {
	current := make(map[zone.Name]listing, len(v.zones))
	for snapshot := range zones {
		found := v.zones[snapshot.Origin()]
		if found.version.Value() != snapshot {
			found = listing{version: weak.Make(snapshot), items: v.scan(snapshot)}
		}
		current[snapshot.Origin()] = found
	}
	v.zones = current

	// In a fixed order, the same items are within the limit each time.
	addresses := 0
	for _, origin := range slices.Sorted(maps.Keys(current)) {
		for _, item := range current[origin].items {
			addresses += len(item.Addrs)
			if addresses > MaxAddresses {
				return items, false
			}
			items = append(items, item)
		}
	}
	return items, true
}

// scan returns the wanted items of a zone. It stops once they have more than MaxAddresses.
func (v *Inventory) scan(snapshot *zone.Snapshot) []Item {
	var (
		items     []Item
		addresses int
		result    zone.Result
	)
	for node := range v.nodes(snapshot) {
		for _, qtype := range []uint16{dns.TypeA, dns.TypeAAAA} {
			if node.Get(qtype).Empty() && node.Get(dns.TypeCNAME).Empty() {
				continue
			}
			// A lookup follows aliases, and gives no answer for glue.
			snapshot.Lookup(zone.Question{Name: node.Owner, Type: qtype}, &result)
			item := Item{Name: node.Owner.Lower().String(), Addrs: addressesIn(result.Answer, qtype)}
			if len(item.Addrs) == 0 || !v.Wants(item) {
				continue
			}
			items = append(items, item)
			addresses += len(item.Addrs)
			if addresses > MaxAddresses {
				return items
			}
		}
	}
	return items
}

// nodes yields each name of a zone that is at or below any of the tops, once.
func (v *Inventory) nodes(snapshot *zone.Snapshot) iter.Seq[zone.Node] {
	return func(yield func(zone.Node) bool) {
		origin := snapshot.Origin()
		for _, top := range v.Tops {
			isAbove := func(other zone.Name) bool { return top.Within(other) && !top.Equal(other) }
			isRelated := origin.Within(top) || top.Within(origin)
			if !isRelated || slices.ContainsFunc(v.Tops, isAbove) {
				continue
			}
			if origin.Within(top) {
				top = origin
			}
			for node := range snapshot.Subtree(top, top) {
				if !yield(node) {
					return
				}
			}
		}
	}
}

func addressesIn(answer []zone.RRset, qtype uint16) []netip.Addr {
	var addrs []netip.Addr
	for _, set := range answer {
		if set.Type != qtype {
			continue
		}
		for record := range set.Records() {
			if addr, ok := netip.AddrFromSlice([]byte(record.Data)); ok {
				addrs = append(addrs, addr)
			}
		}
	}
	return addrs
}
