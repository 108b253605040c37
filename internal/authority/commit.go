package authority

import (
	"cmp"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// A draft is what the requests of a batch have come to so far. It is neither durable nor visible.
type draft struct {
	zone    *zone.Snapshot
	entries []journal.Entry
	source  *journal.Staged
}

func (d draft) empty() bool { return len(d.entries) == 0 && d.source == nil }

// commit runs a batch and stores its result. Each request gets its own outcome. An error that commit
// returns is that of the Order, and stands for all the requests. The caller holds z.writing.
func (z *Zone) commit(batch []*request) error {
	d := draft{zone: z.Current().Snapshot}
	// These are the requests whose outcome rests on a change of this batch.
	var dependent []*request
	for _, r := range batch {
		next, err := z.extend(d, r)
		r.err = err
		if err == nil {
			d = next
		}
		if !d.empty() {
			dependent = append(dependent, r)
		}
	}

	proposal := Proposal{Entries: d.entries, Zone: d.zone}
	if d.source != nil {
		proposal.OldFile = z.journal.Parts()
		proposal.NewFile = d.source.Parts()
	}
	mark, err := z.propose(proposal)
	if err != nil {
		return err
	}

	if err := z.store(d, mark); err != nil {
		// Even "nothing to do" and "prerequisite failed" may speak of a version that now will never be.
		for _, r := range dependent {
			r.err = err
		}
	}
	return nil
}

// commitAlone is commit for one request that has not come through the queue.
func (z *Zone) commitAlone(r *request) error {
	if err := z.commit([]*request{r}); err != nil {
		return err
	}
	return r.err
}

// extend returns a draft with the edits of one more request, each in a transaction of its own. After
// an error, the caller goes on with the old draft.
func (z *Zone) extend(d draft, r *request) (_ draft, err error) {
	// CoreDNS recovers from a panic in a handler, but one on this goroutine would end the process.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", ErrPanic, cause)
			if z.observer.Log != nil {
				z.observer.Log.Errorf("A change of %s has panicked: %v\n%s", d.zone.Origin(), cause, debug.Stack())
			}
		}
	}()

	if err := r.Once.check(z.Current(), d.entries); err != nil {
		return d, err
	}
	for _, edit := range r.edits {
		txn := d.zone.Begin()
		if err := z.runEdit(txn, r, edit); err != nil {
			return d, err
		}
		if !txn.Changed() {
			continue
		}
		now := time.Now()
		if err := z.finish(txn, r, now); err != nil {
			return d, err
		}
		d.zone = txn.Snapshot()
		d.entries = append(d.entries, journal.Entry{
			Time:    now,
			Who:     r.Who,
			From:    r.From,
			Why:     r.Why,
			Request: r.Once.ID,
			Urgent:  r.Urgent,
			Diff:    txn.Diff(),
		})
	}
	if r.OnSerial != nil {
		r.OnSerial(d.zone.Serial())
	}
	d.source = cmp.Or(r.source, d.source)
	return d, nil
}

// store makes a draft durable together with a mark, which may be empty, and then publishes it.
func (z *Zone) store(d draft, mark string) error {
	if d.empty() && mark == "" {
		return nil
	}
	start := time.Now()
	err := z.journal.Append(d.entries, d.zone, d.source, mark)
	z.report(Commit{Changes: len(d.entries), Took: time.Since(start), Err: err, Zone: d.zone})
	if err != nil {
		return storageError(err)
	}
	if len(d.entries) > 0 || mark != "" {
		z.publish(d.zone)
	}
	return nil
}

func (z *Zone) report(c Commit) {
	if z.observer.OnCommit != nil {
		z.observer.OnCommit(c)
	}
}

// publish makes a snapshot, which the journal has just stored, the version that readers get.
func (z *Zone) publish(snapshot *zone.Snapshot) {
	stats := z.journal.Stats()
	next := &Version{Snapshot: snapshot, journal: z.journal, position: stats.Last, superseded: make(chan struct{})}
	if stats.MarkedAt == stats.Last {
		next.Mark = stats.Mark
	}
	old := z.current.Swap(next)
	if old == nil {
		return
	}
	close(old.superseded)
	if z.observer.OnChange != nil {
		z.observer.OnChange()
	}
}
