package mirrorselect

import (
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/mirror/inventory"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// The zones are looked at again after restFactor times as long as the last look has taken, so that
	// a large zone which changes all the time costs little. The pause is at least shortestRest, which also
	// lets the server start first. It is at most longestRest, so that no score is forgotten in between.
	restFactor   = 100
	shortestRest = time.Second
	longestRest  = time.Minute
)

// premeasure keeps the names that the stanza covers in some zones measured, until ctx ends.
func (s *stanza) premeasure(ctx context.Context, zones iter.Seq[*zone.Snapshot]) {
	names := inventory.Inventory{Wants: s.wouldMeasure}
	for _, text := range s.zones {
		if top, err := zone.ParseName(text); err == nil {
			names.Tops = append(names.Tops, top)
		}
	}

	wasComplete := true
	rest := shortestRest
	for wait.Sleep(ctx, rest) {
		start := time.Now()
		items, complete := names.List(zones)
		for _, item := range items {
			s.table.Prepare(item.Name, item.Addrs)
		}
		if wasComplete && !complete {
			log.Warningf("The names in %s have more than %d addresses; the rest are measured when they are asked for",
				strings.Join(s.zones, " "), inventory.MaxAddresses)
		}
		wasComplete = complete
		rest = min(max(shortestRest, restFactor*time.Since(start)), longestRest)
	}
}

// wouldMeasure reports whether a query for an item would have this stanza probe its addresses.
func (s *stanza) wouldMeasure(item inventory.Item) bool {
	count := len(item.Addrs)
	if count < s.fewestAddresses() || count > probe.MaxAddresses || s.handler.match(item.Name) != s {
		return false
	}
	// A web probe needs the name that clients use, which a wildcard does not tell.
	if s.Plan.HasWeb() && strings.HasPrefix(item.Name, "*.") {
		return false
	}
	return slices.ContainsFunc(item.Addrs, s.Guard.Allows)
}

// snapshotsOf yields the current version of each zone that is in service. It may be ranged over many times.
func snapshotsOf(zones *livezone.Set) iter.Seq[*zone.Snapshot] {
	return func(yield func(*zone.Snapshot) bool) {
		for member := range zones.Members() {
			if version, err := member.Current(); err == nil && !yield(version.Snapshot) {
				return
			}
		}
	}
}
