package authority

import (
	"fmt"
	"runtime"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

func (z *Zone) run() {
	defer close(z.done)
	for first := range z.queue {
		z.letOthersJoin()
		batch := []*request{first}
		for range min(len(z.queue), maxBatch-1) {
			batch = append(batch, <-z.queue)
		}
		z.commit(batch)
		for _, r := range batch {
			close(r.done)
		}
	}
}

// letOthersJoin gives way to handlers that are about to queue a change. The
// scheduler runs a goroutine that was just woken ahead of all others, so on one
// core nearly every change would otherwise get a commit of its own.
func (z *Zone) letOthersJoin() {
	for waiting := -1; waiting < len(z.queue) && len(z.queue) < maxBatch; {
		waiting = len(z.queue)
		runtime.Gosched()
	}
}

func (z *Zone) commit(batch []*request) {
	snapshot := z.Current().Snapshot
	var entries []journal.Entry
	// dependent is the requests whose outcome rests on a change of this batch.
	var dependent []*request
	for _, r := range batch {
		var txn *zone.Txn
		if txn, r.err = edit(snapshot, r.Change); txn != nil {
			snapshot = txn.Snapshot()
			entries = append(entries, journal.Entry{Time: time.Now(), Who: r.Who, From: r.From, Diff: txn.Diff()})
		}
		if len(entries) > 0 {
			dependent = append(dependent, r)
		}
	}
	if len(entries) == 0 {
		return
	}

	start := time.Now()
	err := z.log.Append(entries, snapshot)
	z.onCommit(Commit{Changes: len(entries), Took: time.Since(start), Err: err, Zone: snapshot})
	if err == nil {
		z.publish(snapshot)
		return
	}
	// Even "nothing to do" and "prerequisite failed" may speak of a version that
	// now will never be.
	for _, r := range dependent {
		r.err = err
	}
}

// edit returns the finished transaction, or nil if the zone stays as it is.
func edit(snapshot *zone.Snapshot, c Change) (txn *zone.Txn, err error) {
	// The server recovers from a panic in a handler, but not from one here.
	defer func() {
		if cause := recover(); cause != nil {
			txn, err = nil, fmt.Errorf("%w: %v", ErrPanic, cause)
		}
	}()
	txn = snapshot.Begin()
	if err := c.Edit(txn); err != nil || !txn.Changed() {
		return nil, err
	}
	if soa, old := txn.SOA(), snapshot.Serial(); !zone.SerialAfter(soa.Serial(), old) {
		if err := txn.Replace(soa.WithSerial(zone.NextSerial(old))); err != nil {
			return nil, err
		}
	}
	if err := c.Limits.CheckGrowth(snapshot.Size(), txn.Snapshot().Size()); err != nil {
		return nil, err
	}
	return txn, nil
}

func (z *Zone) publish(snapshot *zone.Snapshot) {
	next := &Version{Snapshot: snapshot, log: z.log, position: z.log.Stats().Last, superseded: make(chan struct{})}
	if old := z.current.Swap(next); old != nil {
		close(old.superseded)
	}
}
