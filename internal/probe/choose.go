package probe

import (
	"cmp"
	"slices"
	"time"
)

// State is what is known of an address.
type State uint8

const (
	// Pending is an address whose first measurement is on its way.
	Pending State = iota
	// Up is an address that responds.
	Up
	// Down is an address that no probe got a good response from.
	Down
	// Unprobed is an address that will not be measured: the guard forbids it, or
	// the table is full.
	Unprobed
)

// Score is the outcome of measuring an address.
type Score struct {
	State   State
	Latency time.Duration // if it is up
}

// Rule says which addresses to keep.
type Rule struct {
	Keep int
	// A kept address is slower than the best by no more than the larger of
	// Margin and Fraction of the best's latency.
	Margin   time.Duration
	Fraction float64
}

// Choose returns the indexes of all scores, best first, and how many of those
// to keep. If no address is up, it keeps them all in their order. Addresses that
// are not probed come after the winners and are always kept: nothing speaks for
// them, or against.
func (r Rule) Choose(scores []Score) (order []int, kept int) {
	order = make([]int, 0, len(scores))
	for i, s := range scores {
		if s.State == Up {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[a].Latency, scores[b].Latency) })
	if len(order) == 0 {
		for i := range scores {
			order = append(order, i)
		}
		return order, len(order)
	}

	best := scores[order[0]].Latency
	slowest := best + max(r.Margin, time.Duration(float64(best)*r.Fraction))
	for kept < min(r.Keep, len(order)) && scores[order[kept]].Latency <= slowest {
		kept++
	}
	for i, s := range scores {
		switch s.State {
		case Unprobed:
			order = slices.Insert(order, kept, i)
			kept++
		case Pending, Down:
			order = append(order, i)
		case Up:
		}
	}
	return order, kept
}
