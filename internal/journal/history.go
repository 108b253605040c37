package journal

import (
	"fmt"
	"iter"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
)

// readBatchBytes is how many bytes of changes Backward reads in one transaction. A long transaction
// would hold up a commit that has to enlarge the file.
const readBatchBytes = 64 << 10

func (d *database) SetHistoryLimits(limits HistoryLimits) { d.limits.Store(&limits) }

func (d *database) Reaches(from Position, serial uint32) bool {
	h := d.head.Load()
	return h.index.reaches(h.Last-from, serial, *d.limits.Load())
}

func (d *database) Find(from Position, serial uint32) (Position, bool) {
	h := d.head.Load()
	back, found := h.index.find(h.Last-from, serial)
	return h.Last - back, found
}

func (d *database) Backward(from Position) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		// Positions count from 1, and an unwritten database has none.
		for at := from; at > 0; {
			batch, err := d.readBackward(at)
			if err != nil {
				yield(Entry{}, fmt.Errorf("reading %s: %w", d.db.Path(), err))
				return
			}
			if len(batch) == 0 {
				return
			}
			for _, e := range batch {
				if !yield(e, nil) {
					return
				}
			}
			at -= Position(len(batch))
		}
	}
}

// readBackward returns the entry at a position and some of those before it, newest first. It
// returns none if that position is not stored.
func (d *database) readBackward(from Position) ([]Entry, error) {
	// Any transaction that begins later has at least the changes that this head counts as stored.
	if h := d.head.Load(); h.lastStored() < from && from <= h.Last {
		e, err := codec.DecodeEntry(from, h.unstored[from-h.lastStored()-1])
		return []Entry{e}, err
	}

	var batch []Entry
	err := d.db.View(func(tx *bolt.Tx) error {
		defer releaseMapping(tx)

		// The head may be older or newer than this transaction, so the stored state counts.
		state, _, err := readState(tx)
		if err != nil {
			return err
		}

		changes := tx.Bucket(changesBucket)
		bytes := 0
		for at := from; state.First <= at && at <= state.Last && bytes < readBatchBytes; at-- {
			e, size, err := readEntry(changes, at)
			if err != nil {
				return err
			}
			batch = append(batch, e)
			bytes += size
		}
		return nil
	})
	return batch, err
}
