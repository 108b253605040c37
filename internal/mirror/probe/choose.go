package probe

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"
)

// Rule says which addresses to keep.
type Rule struct {
	Keep int
	// A kept address costs more than the best by no more than the larger of
	// Margin and Fraction of the best's cost.
	Margin   time.Duration
	Fraction float64
	// LoadCost is what a load of 1 adds to a cost.
	LoadCost time.Duration
	Prefer   []Preference
}

// Preference takes a head start off the cost of a network's addresses.
type Preference struct {
	Network   netip.Prefix
	HeadStart time.Duration
}

// Addresses this close to the best, and within the rule's tolerance, share its clients.
const (
	equalMargin   = 2 * time.Millisecond
	equalFraction = 0.1
)

// Candidate is an address of an answer.
type Candidate struct {
	Index int // in the answer
	Addr  netip.Addr
	*Score
	// Total is the cost with the load and the head start, for an address that is up.
	Total time.Duration
	Kept  bool

	entry *entry
}

func (c *Candidate) tier() uint8 {
	if c.State == Up && !c.Degraded {
		return 0
	}
	return [...]uint8{Up: 1, Unprobed: 2, Pending: 3, Down: 4}[c.State]
}

func (r *Rule) tolerance(best time.Duration) time.Duration {
	return max(r.Margin, time.Duration(float64(best)*r.Fraction))
}

// headStart is that of the longest prefix.
func (r *Rule) headStart(addr netip.Addr) (start time.Duration) {
	longest := -1
	for _, p := range r.Prefer {
		if p.Network.Bits() > longest && p.Network.Contains(addr) {
			start, longest = p.HeadStart, p.Network.Bits()
		}
	}
	return start
}

// Choose sorts candidates, best first for a client, and marks those to keep. If none is
// up, it keeps them all in their order. Addresses that are not probed come after
// those that are up and are always kept: nothing speaks for them, or against.
func (r *Rule) Choose(all []Candidate, client netip.Addr) {
	anyUp := r.total(all)
	for i := range all {
		all[i].Kept = !anyUp || all[i].State == Unprobed
	}
	if !anyUp {
		return
	}
	slices.SortStableFunc(all, func(a, b Candidate) int {
		return cmp.Or(cmp.Compare(a.tier(), b.tier()), cmp.Compare(a.Total, b.Total))
	})
	best := all[0]
	within := func(margin time.Duration) (n int) {
		for n < len(all) && all[n].tier() == best.tier() && all[n].Total <= best.Total+margin {
			n++
		}
		return n
	}
	tolerance := r.tolerance(best.Cost)
	equals := all[:within(min(tolerance, max(equalMargin, time.Duration(float64(best.Cost)*equalFraction))))]
	kept := min(r.Keep, within(tolerance))
	if len(equals) > 1 {
		seed := mix(0, client)
		slices.SortStableFunc(equals, func(a, b Candidate) int { return cmp.Compare(mix(seed, a.Addr), mix(seed, b.Addr)) })
	}
	for i := range kept {
		all[i].Kept = true
	}
}

// total gives a mirror that reports no load the mean of those that do, so that
// silence gains nothing.
func (r *Rule) total(all []Candidate) (anyUp bool) {
	var sum, reports float64
	for _, c := range all {
		if c.HasLoad {
			sum, reports = sum+c.Load, reports+1
		}
	}
	for i := range all {
		if c := &all[i]; c.State == Up {
			load := c.Load
			if !c.HasLoad {
				load = sum / max(1, reports)
			}
			anyUp, c.Total = true, c.Cost+time.Duration(load*float64(r.LoadCost))-r.headStart(c.Addr)
		}
	}
	return anyUp
}

// mix makes a rendezvous hash of a client and a mirror: the client keeps its mirror while
// that stays among the equals, and on every server.
func mix(hash uint64, addr netip.Addr) uint64 {
	bytes := addr.As16()
	for i := 0; i < len(bytes); i += 8 {
		hash = (hash ^ binary.BigEndian.Uint64(bytes[i:])) * 0x9e3779b97f4a7c15
		hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	return hash
}
