package authority

import (
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// maxDiffBytes is the most that the names of one difference may hold, if it is worked out from two
// whole zones. Beyond that, writing the whole zone is cheaper.
const maxDiffBytes = 32 << 20

// Replay applies differences that another server has made: all of them, each with its own serial and
// journal entry, or none. The Edit of c is not used.
func (z *Zone) Replay(c Change, diffs []zone.Diff) error {
	return z.submit(newReplayRequest(c, diffs...))
}

func newReplayRequest(c Change, diffs ...zone.Diff) *request {
	c.Verbatim = true
	r := &request{Change: c}
	for _, diff := range diffs {
		r.edits = append(r.edits, func(txn *zone.Txn) error {
			if err := txn.Apply(diff); err != nil {
				return err
			}
			return txn.CheckNames()
		})
	}
	return r
}

// Replace makes the zone a copy of another server's. If that has a later serial and differs little,
// the history goes on. Otherwise it starts anew. The Edit of c is not used.
func (z *Zone) Replace(c Change, whole *zone.Snapshot) error {
	z.staging.Lock()
	defer z.staging.Unlock()
	return z.betweenBatches(func() error { return z.install(c, whole) })
}

// install does the work of Replace. The caller holds z.staging and z.writing.
func (z *Zone) install(c Change, whole *zone.Snapshot) error {
	if diff, small := z.smallDiffTo(whole); small {
		return z.commitAlone(newReplayRequest(c, diff))
	}
	mark, err := z.propose(Proposal{Zone: whole, Whole: true})
	if err != nil {
		return err
	}
	return z.reset(whole, mark)
}

// smallDiffTo returns the difference from the current version to another, and reports whether the
// history can go on with it.
func (z *Zone) smallDiffTo(whole *zone.Snapshot) (zone.Diff, bool) {
	current := z.Current()
	if !zone.SerialAfter(whole.Serial(), current.Serial()) {
		return zone.Diff{}, false
	}
	return zone.Compare(current.Snapshot, whole, maxDiffBytes)
}

// reset stores and publishes a whole zone, and drops the history. The caller holds z.staging and
// z.writing.
func (z *Zone) reset(whole *zone.Snapshot, mark string) error {
	start := time.Now()
	err := z.journal.Reset(whole, mark)
	z.report(Commit{Changes: 1, Whole: true, Took: time.Since(start), Err: err, Zone: whole})
	if err != nil {
		return storageError(err)
	}
	z.publish(whole)
	return nil
}
