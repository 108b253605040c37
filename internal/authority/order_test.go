package authority

import (
	"slices"
	"testing"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lab"
	"github.com/waypost-dns/waypost/internal/zone"
)

// contested makes each proposal wait until the test says how it ends.
type contested struct {
	outcome   chan error
	proposals []int
}

func (c *contested) Propose(p Proposal) (string, error) {
	c.proposals = append(c.proposals, len(p.Entries))
	return "mark", <-c.outcome
}

func (*contested) Missed(*zone.Snapshot, journal.Stats) (Step, error) {
	return Step{Adopt: func() Terms { return Terms{} }}, nil
}

func (*contested) Done() {}

func TestChangesThatComeInTheWaitForATurnShareIt(t *testing.T) {
	onSlowDisk(t, func(t *testing.T, z *Zone, disk *slowDisk) {
		order := &contested{outcome: make(chan error)}
		z.SetOrder(order)
		results := []<-chan error{submit(z, adding(t, "first")), submit(z, adding(t, "second")), submit(z, adding(t, "third"))}
		order.outcome <- ErrBehind
		order.outcome <- nil
		close(order.outcome)
		disk.outcome <- nil
		if !slices.Equal(order.proposals, []int{1, 3}) {
			t.Fatalf("the proposals have %v changes", order.proposals)
		}
		for _, result := range results {
			lab.Check(t, <-result)
		}
	})
}
