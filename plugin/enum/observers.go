package enum

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A wildcardObserver warns of a live zone that routes numbers by plain wildcards.
type wildcardObserver struct {
	derivesWildcards bool // Whether the server block has blocks.
}

// ObserveZone implements blocks.Observer.
func (o wildcardObserver) ObserveZone(z *zone.Snapshot) {
	if !o.derivesWildcards && len(blocks.IndexOf(z)) > 0 {
		log.Warningf("%s has blocks, and an enum stanza without blocks derives no wildcards from them", z.Origin())
	}
	if wildcards := blocks.WildcardsOf(z); len(wildcards) > 0 {
		first := wildcards[slices.Min(slices.Collect(maps.Keys(wildcards)))]
		log.Warningf("%s routes numbers by wildcards (%d, such as %s). A number that is added below one takes the "+
			"route from its neighbours; turn on blocks, and run `waypost blocks`",
			z.Origin(), len(wildcards), first.Owner)
	}
}

// ObserveEntry implements blocks.Observer.
func (wildcardObserver) ObserveEntry(zone.Name) {}

// hiddenEntryBurst is how many entries that the tables hide get a line in the log at once.
const hiddenEntryBurst = 20

// A tableObserver warns of the entries of a live zone that are never served, since tables answer first.
type tableObserver struct {
	// hides is a function so that the rules of two Corefiles are never equal, and those of a reload take effect.
	hides    func(zone.Name) bool
	warnings *logging.Throttle
}

func newTableObserver(h *handler) tableObserver {
	warnings := &logging.Throttle{Interval: logging.ClientInterval, Burst: hiddenEntryBurst}
	return tableObserver{hides: h.tableHides, warnings: warnings}
}

// ObserveZone implements blocks.Observer.
func (o tableObserver) ObserveZone(z *zone.Snapshot) {
	var first zone.Name
	count := 0
	for node := range z.Nodes() {
		if !numplan.EntryRecords(node, z.Origin()).Empty() && o.hides(node.Owner) {
			count++
			first = cmp.Or(first, node.Owner)
		}
	}
	found := ""
	if count > 0 {
		found = fmt.Sprintf("; entries that they hide now: %d, such as %s", count, first)
	}
	log.Warningf("The tables of numbers answer before the live zone %s, so an update of a number that they have, "+
		"be it in a block or a range, is acknowledged and never served%s", z.Origin(), found)
}

// ObserveEntry implements blocks.Observer.
func (o tableObserver) ObserveEntry(name zone.Name) {
	if o.hides(name) && o.warnings.Admit("hidden entry") {
		log.Warningf("The update of %s will not be served while the tables of numbers answer for it", name)
	}
}

// tableHides reports whether tables answer for the name of a number, or for any number of a block, and so
// keep queries from the next plugin.
func (h *handler) tableHides(owner zone.Name) bool {
	isBlock := numplan.IsBlockName(owner)
	if isBlock {
		owner = owner.Parent()
	}
	name := owner.String()
	under := h.matchSuffix(name)
	if owner.IsWildcard() || !under.found() || under.stanza.tables == nil {
		return false
	}
	if !under.stanza.fallsThrough(name) {
		return true
	}
	status := under.lookUp(under.stanza.tables.current.Load(), name, nil).Status
	return status == numindex.Found || (isBlock && status == numindex.PrefixOnly)
}
