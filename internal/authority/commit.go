package authority

import (
	"cmp"
	"fmt"
	"runtime"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

func (z *Zone) run() {
	defer close(z.done)
	for first := range z.queue {
		policy := *z.policy.Load()
		batch := z.gather(first, policy)
		z.writing.Lock()
		err := z.inOrder(func() error { return z.commit(batch) }, func() { batch = z.fill(batch, policy) })
		z.writing.Unlock()
		for _, r := range batch {
			r.err = cmp.Or(err, r.err)
			close(r.done)
		}
	}
}

func (z *Zone) gather(first *request, policy Policy) []*request {
	batch := []*request{first}
	if policy.Delay == 0 {
		z.letOthersJoin()
	} else {
		due := time.NewTimer(policy.Delay - time.Since(first.came))
		defer due.Stop()
		for r := first; r != nil && !r.Urgent && !r.prompt && len(batch) < policy.full(); {
			select {
			case r = <-z.queue: // nil if the zone is closing
			case <-due.C:
				r = nil
			}
			if r != nil {
				batch = append(batch, r)
			}
		}
	}
	return z.fill(batch, policy)
}

func (p Policy) full() int { return cmp.Or(p.Count, maxBatch) }

// fill adds the requests that are waiting.
func (z *Zone) fill(batch []*request, policy Policy) []*request {
	for range min(len(z.queue), policy.full()-len(batch)) {
		batch = append(batch, <-z.queue)
	}
	return batch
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

// A draft is what a batch has come to so far.
type draft struct {
	zone    *zone.Snapshot
	entries []journal.Entry
	source  *journal.Staged
}

func (d draft) empty() bool { return len(d.entries) == 0 && d.source == nil }

// commit needs z.writing. It returns the order's error, which stands for all the requests.
func (z *Zone) commit(batch []*request) error {
	d := draft{zone: z.Current().Snapshot}
	// dependent is the requests whose outcome rests on a change of this batch.
	var dependent []*request
	for _, r := range batch {
		var next draft
		next, r.err = z.extend(d, r)
		if r.err == nil {
			d = next
		}
		if !d.empty() {
			dependent = append(dependent, r)
		}
	}
	p := Proposal{Entries: d.entries, Zone: d.zone}
	if d.source != nil {
		p.OldFile, p.NewFile = z.log.Parts(), d.source.Parts()
	}
	mark, err := z.propose(p)
	if err != nil {
		return err
	}
	if err := z.store(d, mark); err != nil {
		// Even "nothing to do" and "prerequisite failed" may speak of a version that
		// now will never be.
		for _, r := range dependent {
			r.err = err
		}
	}
	return nil
}

// store makes a draft durable, and then the current version.
func (z *Zone) store(d draft, mark string) error {
	if d.empty() && mark == "" {
		return nil
	}
	start := time.Now()
	err := z.log.Append(d.entries, d.zone, d.source, mark)
	z.onCommit(Commit{Changes: len(d.entries), Took: time.Since(start), Err: err, Zone: d.zone})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	if len(d.entries) > 0 || mark != "" {
		z.publish(d.zone)
	}
	return nil
}

// extend runs each edit of a request in a transaction of its own.
func (z *Zone) extend(d draft, r *request) (_ draft, err error) {
	// The server recovers from a panic in a handler, but not from one here.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", ErrPanic, cause)
		}
	}()
	if err := r.Once.check(z.Current(), d.entries); err != nil {
		return d, err
	}
	for _, edit := range r.edits {
		txn := d.zone.Begin()
		if err := edit(txn); err != nil {
			return d, err
		}
		if !txn.Changed() {
			continue
		}
		if z.rules != nil && !r.Verbatim && !r.upkeep {
			if err := z.rules.Finish(txn); err != nil {
				return d, err
			}
		}
		now := time.Now()
		if err := z.seal(r.Change, txn, now); err != nil {
			return d, err
		}
		d.zone = txn.Snapshot()
		d.entries = append(d.entries, journal.Entry{
			Time: now, Who: r.Who, From: r.From, Why: r.Why, Request: r.Once.ID, Urgent: r.Urgent, Diff: txn.Diff(),
		})
	}
	d.source = cmp.Or(r.source, d.source)
	return d, nil
}

// seal gives a change its serial and its signatures, and checks the limits.
func (z *Zone) seal(c Change, txn *zone.Txn, now time.Time) error {
	base := txn.Base()
	if soa := txn.SOA(); !zone.SerialAfter(soa.Serial(), base.Serial()) {
		if err := txn.Replace(soa.WithSerial(z.policy.Load().Serial.next(base.Serial(), now))); err != nil {
			return err
		}
	}
	if !c.Verbatim && base.Signed() {
		if z.signer == nil && z.order != nil && z.log.Stats().OwnSignatures {
			return fmt.Errorf("%w: this server lacks the zone's keys", ErrUnordered)
		} else if z.signer == nil {
			return ErrNoKeys
		}
		if err := z.signer.Sign(txn); err != nil {
			return err
		}
	}
	return c.Limits.CheckGrowth(base.Size(), txn.Snapshot().Size())
}

func (z *Zone) publish(snapshot *zone.Snapshot) {
	stats := z.log.Stats()
	if stats.MarkedAt != stats.Last {
		stats.Mark = ""
	}
	next := &Version{Snapshot: snapshot, Mark: stats.Mark, log: z.log, position: stats.Last, superseded: make(chan struct{})}
	if old := z.current.Swap(next); old != nil {
		close(old.superseded)
	}
}
