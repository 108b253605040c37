package authority

import (
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// maxDiffBytes is the most that the names of one difference may hold, if it is
// worked out from two whole zones.
const maxDiffBytes = 32 << 20

func replay(c Change, diffs ...zone.Diff) *request {
	c.Verbatim = true
	r := &request{Change: c}
	for _, d := range diffs {
		r.edits = append(r.edits, func(txn *zone.Txn) error {
			if err := txn.Apply(d); err != nil {
				return err
			}
			return txn.CheckNames()
		})
	}
	return r
}

// Replay applies differences that another server made: all of them, each with its
// own serial and journal entry, or none. The Edit of c is not used.
func (z *Zone) Replay(c Change, diffs []zone.Diff) error { return z.submit(replay(c, diffs...)) }

// Replace makes the zone a copy of another server's. If that has a later serial
// and differs little, the history goes on. Otherwise it starts anew.
func (z *Zone) Replace(c Change, whole *zone.Snapshot) error {
	z.staging.Lock()
	defer z.staging.Unlock()
	return z.exclusively(func() error { return z.install(c, whole) })
}

// install needs both of the zone's locks.
func (z *Zone) install(c Change, whole *zone.Snapshot) error {
	if diff, small := z.shortcut(whole); small {
		return z.commitOne(replay(c, diff))
	}
	mark, err := z.propose(Proposal{Zone: whole, Whole: true})
	if err != nil {
		return err
	}
	return z.reset(whole, mark)
}

func (z *Zone) commitOne(r *request) error {
	if err := z.commit([]*request{r}); err != nil {
		return err
	}
	return r.err
}

// shortcut returns the difference that leads to a zone, if the history can go on with it.
func (z *Zone) shortcut(whole *zone.Snapshot) (zone.Diff, bool) {
	if now := z.Current(); zone.SerialAfter(whole.Serial(), now.Serial()) {
		return zone.Compare(now.Snapshot, whole, maxDiffBytes)
	}
	return zone.Diff{}, false
}

// reset needs both of the zone's locks.
func (z *Zone) reset(whole *zone.Snapshot, mark string) error {
	start := time.Now()
	err := z.log.Reset(whole, mark)
	z.onCommit(Commit{Changes: 1, Whole: true, Took: time.Since(start), Err: err, Zone: whole})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	z.publish(whole)
	return nil
}
