package journal

import (
	"fmt"
	"iter"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone"
)

// database is the Log in a bbolt file.
type database struct {
	db      *bolt.DB
	options Options
	head    atomic.Pointer[head]

	// turn is held around each write. A channel serves its waiters in order, so
	// an update waits for one piece of background work at most.
	turn    chan struct{}
	inDoubt bool // guarded by turn

	wake       chan struct{}
	stop       chan struct{}
	background sync.WaitGroup
}

// head is what the last commit left.
type head struct {
	state
	zone *zone.Snapshot
	// uncovered is the bytes of history that the next start would have to replay.
	uncovered int64
}

func newDatabase(db *bolt.DB, h head, options Options) *database {
	d := &database{
		db:      db,
		options: options.withDefaults(),
		turn:    make(chan struct{}, 1),
		wake:    make(chan struct{}, 1),
		stop:    make(chan struct{}),
	}
	d.head.Store(&h)
	return d
}

// releaseEvery is how many commits, or chunks read, may add to the process's
// resident memory.
const releaseEvery = 32

// commit runs edit in a write transaction, and stores the head as edit leaves it.
func (d *database) commit(edit func(tx *bolt.Tx, h *head) error) error {
	d.turn <- struct{}{}
	defer func() { <-d.turn }()
	if d.inDoubt {
		return ErrInDoubt
	}
	h := *d.head.Load()
	var id int
	err := d.db.Update(func(tx *bolt.Tx) error {
		if id = tx.ID(); id%releaseEvery == 0 {
			releaseMapping(tx)
		}
		if err := edit(tx, &h); err != nil {
			return err
		}
		return put(tx.Bucket(metaBucket), stateKey, h.encode())
	})
	if err == nil {
		d.head.Store(&h)
		return nil
	}
	// A full disk fails before the commit record is written, and leaves the
	// database as it was. If the record was written but not flushed, nobody knows
	// which version a restart will find, and it is unsafe to build on either.
	d.inDoubt = true
	_ = d.db.View(func(tx *bolt.Tx) error { // if this fails, the doubt stays
		d.inDoubt = id != 0 && tx.ID() >= id
		return nil
	})
	return err
}

func put(b *bolt.Bucket, key, body []byte) error {
	b.FillPercent = 1 // keys only ever arrive in order
	return b.Put(key, seal(key, body))
}

func (d *database) Append(entries []Entry, result *zone.Snapshot) error {
	err := d.commit(func(tx *bolt.Tx, h *head) error {
		changes := tx.Bucket(changesBucket)
		for _, e := range entries {
			body := encodeEntry(e)
			h.last++
			h.historyBytes += int64(len(body))
			h.uncovered += int64(len(body))
			if err := put(changes, changeKey(h.last), body); err != nil {
				return err
			}
		}
		h.zone = result
		return nil
	})
	if err != nil {
		return fmt.Errorf("writing %s: %w", d.db.Path(), err)
	}
	if d.checkpointDue() {
		select {
		case d.wake <- struct{}{}:
		default:
		}
	}
	return nil
}

// readRun is how many bytes Backward reads in one transaction. A long one
// would hold up a writer that has to enlarge the file.
const readRun = 64 << 10

func (d *database) Backward(from Position) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for at := from; ; {
			run, err := d.readBackward(at)
			if err != nil {
				yield(Entry{}, fmt.Errorf("reading %s: %w", d.db.Path(), err))
				return
			}
			if len(run) == 0 {
				return
			}
			for _, e := range run {
				if !yield(e, nil) {
					return
				}
			}
			at -= Position(len(run))
		}
	}
}

func (d *database) readBackward(from Position) (run []Entry, err error) {
	err = d.db.View(func(tx *bolt.Tx) error {
		defer releaseMapping(tx)
		s, err := readState(tx)
		if err != nil {
			return err
		}
		changes := tx.Bucket(changesBucket)
		for at, bytes := from, 0; s.first <= at && at <= s.last && bytes < readRun; at-- {
			e, size, err := readEntry(changes, at)
			if err != nil {
				return err
			}
			run, bytes = append(run, e), bytes+size
		}
		return nil
	})
	return run, err
}

func (d *database) Stats() Stats {
	h := d.head.Load()
	return Stats{Last: h.last, Entries: int(h.last + 1 - h.first), HistoryBytes: h.historyBytes}
}

func (d *database) Close() error {
	close(d.stop)
	d.background.Wait()
	return d.db.Close()
}
