package journal

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/wal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// releaseEvery is how many commits, or reads of chunks, may add to the process's resident memory
// before releaseMapping is called.
const releaseEvery = 32

// A database is a Log in a bbolt file, and in a write-ahead log while it is busy.
type database struct {
	db      *file
	options Options
	head    atomic.Pointer[head]
	limits  atomic.Pointer[HistoryLimits]

	// imageMu is held from the first chunk of a new image until the state names that image. Until
	// then its chunks look stray, and the writer of another image would delete them.
	imageMu sync.Mutex

	// writeTurn is a lock that is held around each commit to bbolt. It is a channel because a channel
	// serves its waiters in order, so an update with no log waits for one step of background work at most.
	writeTurn chan struct{}
	// inDoubt is set once a commit has failed with an unknown outcome.
	inDoubt atomic.Bool

	log logState
	// publishMu is held to replace the head, which an append to the log may do during a commit in the background.
	publishMu sync.Mutex

	// upkeep renews the checkpoint and trims the history.
	upkeep *schedule.Task
	// restsUntil is the end of the pause after a checkpoint, in nanoseconds since 1970.
	restsUntil atomic.Int64
	closing    atomic.Bool
	// isStarted is set unless the database is only being read.
	isStarted bool
}

func newDatabase(db *file, h head, options Options) *database {
	d := &database{db: db, writeTurn: make(chan struct{}, 1)}
	d.head.Store(&h)
	d.setOptions(options)
	return d
}

// setOptions may be called only before the first commit.
func (d *database) setOptions(options Options) {
	d.options = options.withDefaults()
	d.upkeep = d.options.Upkeep.NewTask(d.maintain)
	d.SetHistoryLimits(options.History)
}

// commit runs edit in a write transaction, on a copy of the head. It stores the state as edit
// leaves it, and publishes the copy if all has gone well.
func (d *database) commit(edit func(tx *bolt.Tx, h *head) error) error {
	if err := d.ensureWritten(); err != nil {
		return err
	}
	d.writeTurn <- struct{}{}
	defer func() { <-d.writeTurn }()
	if err := d.db.checkInPlace(); err != nil {
		return err
	}
	return d.commitInTurn(edit)
}

// commitInTurn is the part of commit that needs the write turn, which the caller has.
func (d *database) commitInTurn(edit func(tx *bolt.Tx, h *head) error) error {
	if d.inDoubt.Load() {
		return ErrInDoubt
	}
	// The ID is read first. If it says that the log has ended, the head then has all of that.
	logID := d.log.id.Load()
	start := d.head.Load()
	next := *start
	next.LogID = logID
	if err := d.db.with(func(db *bolt.DB) error { return d.update(db, &next, edit) }); err != nil {
		return err
	}

	d.publishMu.Lock()
	if now := d.head.Load(); now != start {
		next.catchUp(start, now)
	}
	d.head.Store(&next)
	d.publishMu.Unlock()

	if start.LogID != 0 && logID == 0 {
		// A log that stays behind does no harm, since the state no longer names it.
		_ = wal.Remove(d.options.disk, LogPath(d.db.Path()), wal.ID(start.LogID))
	}
	return nil
}

// update runs the transaction of a commit.
func (d *database) update(db *bolt.DB, h *head, edit func(tx *bolt.Tx, h *head) error) error {
	var txID int
	err := d.options.disk.Update(db, func(tx *bolt.Tx) error {
		txID = tx.ID()
		if txID%releaseEvery == 0 {
			releaseMapping(tx)
		}
		if err := edit(tx, h); err != nil {
			return err
		}
		return h.store(tx)
	})
	if err != nil {
		d.inDoubt.Store(mayHaveCommitted(db, txID))
	}
	return err
}

// mayHaveCommitted reports whether a restart might find a transaction that has failed. The id is 0
// for one that did not even begin.
//
// A full disk fails before the commit record is written, and leaves the database as it was. But if
// the record was written and not flushed, nobody knows which version a restart will find, and it
// is unsafe to build on either.
func mayHaveCommitted(db *bolt.DB, txID int) bool {
	newestID := newestTx(db)
	return newestID < 0 || (txID != 0 && newestID >= txID)
}

// writeError adds the database's path to an error, unless that is nil.
func (d *database) writeError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("writing %s: %w", d.db.Path(), err)
}

func (d *database) Append(entries []Entry, result *zone.Snapshot, source *Staged, mark string) error {
	b := newBatch(entries, result, mark)
	if source != nil || !d.appendToLog(b) {
		err := d.commit(func(_ *bolt.Tx, h *head) error {
			h.add(b)
			if source != nil {
				h.Source = source.image
				h.parts = source.file.Parts
			}
			return nil
		})
		if err != nil {
			return d.writeError(err)
		}
	}

	if d.wantsCheckpointNow() {
		d.upkeep.Wake()
	}
	return nil
}

func (d *database) Reset(z *zone.Snapshot, mark string) error {
	d.imageMu.Lock()
	defer d.imageMu.Unlock()

	err := d.writeImage(z, stepBytes, func(tx *bolt.Tx, h *head, written codec.Image) error {
		h.Last++
		h.SetMark(mark)
		h.zone = z
		h.Checkpoint = codec.Checkpoint{Image: written, At: h.Last}
		return h.dropHistory(tx)
	})
	_ = d.dropStrayChunks() // If this fails, the writer of the next image tries again and reports it.
	return d.writeError(err)
}

func (d *database) SetExpiry(t time.Time) error {
	return d.editState(func(s *codec.State) { s.Expires = t.Unix() })
}

func (d *database) SetOwnSignatures(own bool) error {
	return d.editState(func(s *codec.State) {
		if own {
			s.Flags |= codec.FlagOwnSignatures
		} else {
			s.Flags &^= codec.FlagOwnSignatures
		}
	})
}

func (d *database) SetDerivation(fingerprint uint32) error {
	if d.setDerivationIfUnwritten(fingerprint) {
		return nil
	}
	return d.editState(func(s *codec.State) { s.Derivation = fingerprint })
}

// setDerivationIfUnwritten keeps a fingerprint for the file that is to come. It alone is not worth a file.
func (d *database) setDerivationIfUnwritten(fingerprint uint32) bool {
	d.writeTurn <- struct{}{}
	defer func() { <-d.writeTurn }()
	next := *d.head.Load()
	if next.unwritten {
		next.Derivation = fingerprint
		d.head.Store(&next)
	}
	return next.unwritten
}

// editState makes a commit that changes nothing but the state.
func (d *database) editState(edit func(*codec.State)) error {
	err := d.commit(func(_ *bolt.Tx, h *head) error {
		edit(&h.State)
		return nil
	})
	return d.writeError(err)
}

func (d *database) Stats() Stats {
	h := d.head.Load()
	stats := Stats{
		Last:          h.Last,
		Entries:       int(h.Last + 1 - h.First),
		HistoryBytes:  h.index.bytes(),
		OwnSignatures: h.Flags&codec.FlagOwnSignatures != 0,
		Derivation:    h.Derivation,
		Mark:          h.Mark,
		MarkedAt:      h.MarkedAt,
		Unwritten:     h.unwritten,
	}
	if h.Expires != 0 {
		stats.Expires = time.Unix(h.Expires, 0)
	}
	return stats
}

func (d *database) Close() error {
	d.closing.Store(true)
	d.upkeep.Stop()
	d.awaitEndOfLog()
	var err error
	if d.isStarted {
		err = d.writeError(d.endLog())
	}
	return errors.Join(err, d.db.Close())
}
