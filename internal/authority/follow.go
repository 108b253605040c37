package authority

import (
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Follow takes one step of other primaries, which it gets from missed, and reports whether more
// follow. Batches go on while missed runs.
func (z *Zone) Follow(missed func(*zone.Snapshot, journal.Stats) (Step, error)) (more bool, err error) {
	z.writing.Lock()
	snapshot := z.Current().Snapshot
	before := z.journal.Stats()
	z.writing.Unlock()

	step, err := missed(snapshot, before)
	if err != nil {
		return false, err
	}

	if step.Whole != nil {
		z.staging.Lock()
		defer z.staging.Unlock()
	}
	z.closing.RLock()
	defer z.closing.RUnlock()
	z.writing.Lock()
	defer z.writing.Unlock()

	if z.closed {
		return false, ErrClosed
	}
	// If a batch has moved the zone on meanwhile, the step no longer fits, and the caller asks again.
	if after := z.journal.Stats(); after.Mark != before.Mark || after.Last != before.Last {
		return true, nil
	}
	return step.More, z.takeStep(step, true)
}

// catchUp takes all the steps that the zone lacks. The caller holds z.writing.
func (z *Zone) catchUp() error {
	for {
		step, err := z.order.Missed(z.Current().Snapshot, z.journal.Stats())
		if err != nil {
			return unorderedError(err)
		}
		if err := z.takeStep(step, false); err != nil {
			return err
		}
		if !step.More {
			return nil
		}
	}
}

// takeStep stores and publishes a step of other primaries. The caller holds z.writing, and says
// whether it is known to hold z.staging too.
func (z *Zone) takeStep(step Step, holdsStaging bool) error {
	terms := step.Adopt()

	var err error
	if step.Whole != nil {
		err = z.takeWhole(step.Whole, terms.Mark, holdsStaging)
	} else {
		err = z.takeEntries(step.Entries, terms.Mark)
	}
	if err != nil || step.More {
		return err
	}

	z.signer = terms.Signer
	return z.setOwnSignatures(terms.OwnSignatures)
}

func (z *Zone) takeEntries(entries []journal.Entry, mark string) error {
	// A mark that the journal has already needs no commit.
	if stats := z.journal.Stats(); mark == stats.Mark && stats.MarkedAt == stats.Last {
		mark = ""
	}
	txn := z.Current().Begin()
	for _, entry := range entries {
		if err := txn.Apply(entry.Diff); err != nil {
			return unorderedError(err)
		}
	}
	return z.store(draft{zone: txn.Snapshot(), entries: entries}, mark)
}

// takeWhole keeps the history, and with it IXFR, if the new zone differs little from the old.
func (z *Zone) takeWhole(whole *zone.Snapshot, mark string, holdsStaging bool) error {
	if diff, small := z.smallDiffTo(whole); small {
		entry := journal.Entry{
			Time:    time.Now(),
			Who:     "other primaries",
			From:    "snapshot",
			Request: journal.AnyRequest,
			Diff:    diff,
		}
		return z.store(draft{zone: whole, entries: []journal.Entry{entry}}, mark)
	}

	if !holdsStaging {
		// Waiting for the lock could deadlock, since its holder may be waiting for this very batch.
		if !z.staging.TryLock() {
			return fmt.Errorf("%w: this server is catching up", ErrUnordered)
		}
		defer z.staging.Unlock()
	}
	return z.reset(whole, mark)
}
