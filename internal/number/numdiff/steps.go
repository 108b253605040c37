package numdiff

import (
	"iter"
	"slices"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// A step says when an entry is set or deleted. Lower steps come first.
//
// A number that is an entry takes the block from all longer numbers that start with it. So it is set only
// when those have their own entries, and deleted before they lose them.
type step uint8

const (
	noStep step = iota
	// blockStep is the first to set entries, since a block is cheapest while it has no numbers in it.
	blockStep
	lastStep = blockStep + e164.MaxPath
)

func stepThatSets(s numplan.Subject) step {
	if s.Block {
		return blockStep
	}
	return lastStep + 1 - step(len(s.ID.Path()))
}

// Step is some changes that may be made in any order, or at the same time.
type Step struct {
	Changes iter.Seq[Change]
	// OfBlocks is set if each change may rewrite the wildcards of many numbers.
	OfBlocks bool
}

// Steps lists the changes. If each step is done before the next begins, a number that has a route both
// before and after them all has one at every moment: routes come first, then entries, and then the
// deletions, in the opposite order.
func (d *Diff) Steps() []Step {
	steps := []Step{{Changes: slices.Values(d.routes)}}
	for s := blockStep; s <= lastStep; s++ {
		if slices.Contains(d.stepOf, s) {
			steps = append(steps, Step{Changes: d.settings(s), OfBlocks: s == blockStep})
		}
	}

	var deletions [lastStep + 1][]Change
	for _, c := range d.deletions {
		s := stepThatSets(c.Subject)
		deletions[s] = append(deletions[s], c)
	}
	for s := lastStep; s >= blockStep; s-- {
		if deletions[s] != nil {
			steps = append(steps, Step{Changes: slices.Values(deletions[s]), OfBlocks: s == blockStep})
		}
	}
	return append(steps, Step{Changes: slices.Values(d.deletedRoutes)})
}

// settings yields the changes of the table's entries that belong to a step.
func (d *Diff) settings(s step) iter.Seq[Change] {
	return func(yield func(Change) bool) {
		left := d.stepOf
		for left[len(left)-1] != s {
			left = left[:len(left)-1]
		}
		for entry := range d.entries() {
			if left[0] == s {
				// Comparing has made both of these without an error.
				name, _ := d.target.Trees.Name(entry.ID, entry.Block)
				c, _ := d.changeOf(entry, name)
				if !yield(c) {
					return
				}
			}
			left = left[1:]
			if len(left) == 0 {
				return
			}
		}
	}
}

// Changes yields the changes of all steps.
func (d *Diff) Changes() iter.Seq[Change] {
	return func(yield func(Change) bool) {
		for _, s := range d.Steps() {
			for c := range s.Changes {
				if !yield(c) {
					return
				}
			}
		}
	}
}
