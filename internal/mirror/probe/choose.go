package probe

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"
)

// Addresses count as equal to the best if they are within the larger of these from it, and within the
// rule's tolerance. Clients are spread over the equals.
const (
	equalMargin   = 2 * time.Millisecond
	equalFraction = 0.1
)

// Rule says how to rank addresses, and which to keep.
type Rule struct {
	// Keep is the most addresses to keep of those that are up. Unless it is 1, the runner-up is kept
	// whatever it costs, so that a client has somewhere to go when the best has died.
	Keep int
	// Margin and Fraction give the tolerance, which is how much more than the best a kept address may
	// cost. It is Margin, or that Fraction of the best's cost if this is more.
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

// Candidate is an address of an answer.
type Candidate struct {
	// Index is the address's place in the answer.
	Index int
	Addr  netip.Addr
	*Score
	// Total is the cost with the transfer and the load added, and the head start taken off. It is set only
	// for an address that is up.
	Total time.Duration
	// Kept is set if the address stays in the answer.
	Kept bool

	entry *entry // This is nil for an address that is not probed.
}

// Candidates returns a candidate for each address, in their order.
func Candidates(addrs []netip.Addr) []Candidate {
	all := make([]Candidate, len(addrs))
	for i, addr := range addrs {
		all[i] = Candidate{Index: i, Addr: addr.Unmap()}
	}
	return all
}

// restoreOrder puts candidates back in the order of the answer.
func restoreOrder(all []Candidate) {
	slices.SortFunc(all, func(a, b Candidate) int { return a.Index - b.Index })
}

// Span is the places of a slice from From up to, but not including, To.
type Span struct{ From, To int }

// A tier is a class of candidates. A lower tier ranks before a higher one, whatever their costs. An
// address of which nothing is known is a better bet than one whose service is known to fail.
type tier uint8

const (
	tierHealthy tier = iota
	tierUnprobed
	tierPending
	tierDegraded
	tierDown
)

func (c *Candidate) tier() tier {
	switch c.State {
	case Up:
		if c.Degraded {
			return tierDegraded
		}
		return tierHealthy
	case Unprobed:
		return tierUnprobed
	case Pending:
		return tierPending
	default:
		return tierDown
	}
}

// tolerance returns how much more than the best an address may cost, and still be kept.
func (r *Rule) tolerance(bestCost time.Duration) time.Duration {
	return max(r.Margin, time.Duration(float64(bestCost)*r.Fraction))
}

// headStart returns the head start of the most specific preference that has an address, or 0.
func (r *Rule) headStart(addr netip.Addr) time.Duration {
	var headStart time.Duration
	longest := -1
	for _, p := range r.Prefer {
		if p.Network.Bits() > longest && p.Network.Contains(addr) {
			headStart = p.HeadStart
			longest = p.Network.Bits()
		}
	}
	return headStart
}

// Choose sorts candidates so that the best for a client comes first, and marks those to keep. It returns
// the places of those that count as equal, and whose order therefore depends on the client.
//
// If none is up, it keeps them all in their order. Addresses that are not probed are always kept, since
// nothing speaks for them or against them. So are pending ones, if none is healthy.
func (r *Rule) Choose(all []Candidate, client netip.Addr) (equals Span) {
	anyUp := r.setTotals(all)
	for i := range all {
		all[i].Kept = !anyUp || all[i].State == Unprobed
	}
	if !anyUp {
		return Span{}
	}

	slices.SortStableFunc(all, func(a, b Candidate) int {
		return cmp.Or(cmp.Compare(a.tier(), b.tier()), cmp.Compare(a.Total, b.Total))
	})
	best := slices.IndexFunc(all, func(c Candidate) bool { return c.State == Up })
	fromBest := all[best:]
	bestCost := all[best].Cost + all[best].Transfer
	tolerance := r.tolerance(bestCost)
	for i := range best + min(r.Keep, countNearBest(fromBest, tolerance)) {
		all[i].Kept = true
	}
	if r.Keep > 1 {
		keepRunnerUp(fromBest)
	}

	equality := min(tolerance, max(equalMargin, time.Duration(float64(bestCost)*equalFraction)))
	equals = Span{From: best, To: best + countNearBest(fromBest, equality)}
	sortForClient(all[equals.From:equals.To], client)
	return equals
}

// keepRunnerUp keeps the next of the sorted candidates that is in the tier of the first. While no such
// one is known, a pending one stands in.
func keepRunnerUp(sorted []Candidate) {
	for i := 1; i < len(sorted); i++ {
		if sorted[i].tier() == sorted[0].tier() || sorted[i].State == Pending {
			sorted[i].Kept = true
			return
		}
	}
}

// setTotals sets the Total of each candidate that is up, and reports whether there is any. A mirror gains
// nothing by a figure that it lacks: it is given the others' mean load, and their longest transfer.
func (r *Rule) setTotals(all []Candidate) (anyUp bool) {
	defaultLoad := meanLoad(all)
	var longestTransfer time.Duration
	for _, c := range all {
		longestTransfer = max(longestTransfer, c.Transfer)
	}

	for i := range all {
		c := &all[i]
		c.Total = 0
		if c.State != Up {
			continue
		}
		load := defaultLoad
		if c.HasLoad {
			load = c.Load
		}
		transfer := cmp.Or(c.Transfer, longestTransfer)
		c.Total = c.Cost + transfer + time.Duration(load*float64(r.LoadCost)) - r.headStart(c.Addr)
		anyUp = true
	}
	return anyUp
}

// meanLoad returns the mean of the loads that are reported, or 0 if there are none.
func meanLoad(all []Candidate) float64 {
	var sum, reports float64
	for _, c := range all {
		if c.HasLoad {
			sum += c.Load
			reports++
		}
	}
	return sum / max(1, reports)
}

// countNearBest returns how many of the sorted candidates are in the tier of the first, and cost at most
// margin more than it.
func countNearBest(sorted []Candidate, margin time.Duration) int {
	best := &sorted[0]
	n := 0
	for n < len(sorted) && sorted[n].tier() == best.tier() && sorted[n].Total <= best.Total+margin {
		n++
	}
	return n
}

// sortForClient orders equal candidates by a hash of the client's address and their own, which is
// known as rendezvous hashing. That spreads the clients evenly. It also gives a client the same mirror
// on every server, for as long as that mirror stays among the equals. As many as were kept before are
// kept after, and they are the first.
func sortForClient(equals []Candidate, client netip.Addr) {
	if len(equals) < 2 {
		return
	}
	kept := 0
	for kept < len(equals) && equals[kept].Kept {
		kept++
	}
	seed := hashAddr(0, client)
	slices.SortStableFunc(equals, func(a, b Candidate) int {
		return cmp.Compare(hashAddr(seed, a.Addr), hashAddr(seed, b.Addr))
	})
	for i := range equals {
		equals[i].Kept = i < kept
	}
}

// hashAddr mixes an address into a hash. It gives the same result in every process.
func hashAddr(hash uint64, addr netip.Addr) uint64 {
	const goldenRatio = 0x9e3779b97f4a7c15 // This is 2^64 divided by the golden ratio.
	bytes := addr.As16()
	for i := 0; i < len(bytes); i += 8 {
		hash ^= binary.BigEndian.Uint64(bytes[i:])
		hash *= goldenRatio
		hash ^= hash >> 32
		hash *= goldenRatio
		hash ^= hash >> 29
	}
	return hash
}
