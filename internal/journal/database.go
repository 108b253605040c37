package journal

import (
	"fmt"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// database is the Log in a bbolt file.
type database struct {
	db      *bolt.DB
	options Options
	head    atomic.Pointer[head]
	keep    atomic.Pointer[History]

	// images is held from the first chunk of an image until the state names it.
	images sync.Mutex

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
	zone  *zone.Snapshot
	index index
	parts []zonefile.Part // of the source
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
	d.Keep(options.History)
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
		id = tx.ID()
		if id%releaseEvery == 0 {
			releaseMapping(tx)
		}
		if err := edit(tx, &h); err != nil {
			return err
		}
		if h.format != Format {
			h.format = Format
			if err := put(tx.Bucket(metaBucket), formatKey, be.AppendUint32(nil, Format)); err != nil {
				return err
			}
		}
		h.historyBytes = h.index.bytes()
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

func (d *database) Append(entries []Entry, result *zone.Snapshot, source *Staged, mark string) error {
	err := d.commit(func(tx *bolt.Tx, h *head) error {
		changes := tx.Bucket(changesBucket)
		for _, e := range entries {
			body := encodeEntry(e)
			h.last++
			h.index.add(e, len(body))
			h.uncovered += int64(len(body))
			if err := put(changes, changeKey(h.last), body); err != nil {
				return err
			}
		}
		h.setMark(mark)
		h.zone = result
		if source != nil {
			h.source, h.parts = source.image, source.file.Parts
		}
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

func (d *database) Reset(z *zone.Snapshot, mark string) error {
	d.images.Lock()
	defer d.images.Unlock()
	err := d.writeImage(z, stepBytes, func(tx *bolt.Tx, h *head, written image) error {
		h.last++
		h.setMark(mark)
		h.first, h.checkpoint = h.last+1, checkpoint{written, h.last}
		h.zone, h.index, h.uncovered = z, index{}, 0
		if err := tx.DeleteBucket(changesBucket); err != nil {
			return err
		}
		_, err := tx.CreateBucket(changesBucket)
		return err
	})
	_ = d.dropStrayChunks() // the next image starts with the same, and reports it
	if err != nil {
		return fmt.Errorf("writing %s: %w", d.db.Path(), err)
	}
	return nil
}

func (d *database) SetExpiry(t time.Time) error {
	return d.amend(func(s *state) { s.expires = t.Unix() })
}

func (d *database) SetOwnSignatures(own bool) error {
	return d.amend(func(s *state) {
		s.flags &^= flagOwnSignatures
		if own {
			s.flags |= flagOwnSignatures
		}
	})
}

func (d *database) SetDerivation(fingerprint uint32) error {
	return d.amend(func(s *state) { s.derivation = fingerprint })
}

func (d *database) amend(edit func(*state)) error {
	err := d.commit(func(_ *bolt.Tx, h *head) error {
		edit(&h.state)
		return nil
	})
	if err != nil {
		return fmt.Errorf("writing %s: %w", d.db.Path(), err)
	}
	return nil
}

func (d *database) Keep(history History) { d.keep.Store(&history) }

func (d *database) Reaches(from Position, serial uint32) bool {
	h := d.head.Load()
	return h.index.reaches(h.last-from, serial, *d.keep.Load())
}

func (d *database) Find(from Position, serial uint32) (Position, bool) {
	h := d.head.Load()
	back, found := h.index.find(h.last-from, serial)
	return h.last - back, found
}

// Backup copies to a file, since a slow reader would hold up a writer that has to
// enlarge the database.
func (d *database) Backup(path string) error {
	return d.db.View(func(tx *bolt.Tx) error { return tx.CopyFile(path, fileMode) })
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
	stats := Stats{
		Last: h.last, Entries: int(h.last + 1 - h.first), HistoryBytes: h.historyBytes,
		OwnSignatures: h.flags&flagOwnSignatures != 0, Derivation: h.derivation, Mark: h.mark, MarkedAt: h.markedAt,
	}
	if h.expires != 0 {
		stats.Expires = time.Unix(h.expires, 0)
	}
	return stats
}

func (d *database) Close() error {
	close(d.stop)
	d.background.Wait()
	return d.db.Close()
}
