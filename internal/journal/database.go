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
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// releaseEvery is how many commits, or reads of chunks, may add to the process's resident memory
// before releaseMapping is called.
const releaseEvery = 32

// A database is a Log in a bbolt file.
type database struct {
	db      *file
	options Options
	head    atomic.Pointer[head]
	limits  atomic.Pointer[HistoryLimits]

	// imageMu is held from the first chunk of a new image until the state names that image. Until
	// then its chunks look stray, and the writer of another image would delete them.
	imageMu sync.Mutex

	// writeTurn is a lock that is held around each commit. It is a channel because a channel serves
	// its waiters in order, so an update waits for one step of background work at most.
	writeTurn chan struct{}
	// inDoubt is set once a commit has failed with an unknown outcome. It is guarded by writeTurn.
	inDoubt bool

	// upkeep renews the checkpoint and trims the history.
	upkeep *schedule.Task
	// restsUntil is the end of the pause after a checkpoint, in nanoseconds since 1970.
	restsUntil atomic.Int64
	closing    atomic.Bool
}

// A head is the database as a commit has left it: the stored state, and what is kept in memory
// beside it. A published head never changes; each commit edits a copy.
type head struct {
	codec.State
	// format is the version in which the state is stored.
	format int
	// zone is the zone at the last position.
	zone  *zone.Snapshot
	index index
	// parts lists the files of the source.
	parts []zonefile.Part
	// replayBytes is the size of the changes after the checkpoint, which a start has to replay.
	replayBytes int64
	// unwritten is set while the database has no file yet.
	unwritten bool
}

// newHead returns the head of a zone that has had no change, and has no checkpoint yet.
func newHead(z *zone.Snapshot) head {
	return head{State: codec.State{First: 1, Origin: z.Origin()}, zone: z}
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
	if d.inDoubt {
		return ErrInDoubt
	}
	if err := d.db.checkInPlace(); err != nil {
		return err
	}
	return d.db.with(func(db *bolt.DB) error { return d.commitTo(db, edit) })
}

// commitTo is the part of commit that needs the file open. The caller has the write turn.
func (d *database) commitTo(db *bolt.DB, edit func(tx *bolt.Tx, h *head) error) error {
	next := *d.head.Load()
	var txID int
	err := db.Update(func(tx *bolt.Tx) error {
		txID = tx.ID()
		if txID%releaseEvery == 0 {
			releaseMapping(tx)
		}
		if err := edit(tx, &next); err != nil {
			return err
		}
		return next.putState(tx)
	})
	if err != nil {
		d.inDoubt = mayHaveCommitted(db, txID)
		return err
	}
	d.head.Store(&next)
	return nil
}

// putState stores the head's state. That brings an older database to this release's format.
func (h *head) putState(tx *bolt.Tx) error {
	if h.format != Format {
		h.format = Format
		if err := putFormat(tx); err != nil {
			return err
		}
	}
	h.HistoryBytes = h.index.bytes()
	return put(tx.Bucket(metaBucket), stateKey, h.Encode())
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
	err := d.commit(func(tx *bolt.Tx, h *head) error {
		changes := tx.Bucket(changesBucket)
		for _, e := range entries {
			body := codec.EncodeEntry(e)
			h.Last++
			h.index.add(e, len(body))
			h.replayBytes += int64(len(body))
			if err := put(changes, changeKey(h.Last), body); err != nil {
				return err
			}
		}

		h.SetMark(mark)
		h.zone = result
		if source != nil {
			h.Source = source.image
			h.parts = source.file.Parts
		}
		return nil
	})
	if err != nil {
		return d.writeError(err)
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

// dropHistory deletes all changes. The checkpoint must be at the last position.
func (h *head) dropHistory(tx *bolt.Tx) error {
	h.First = h.Last + 1
	h.index = index{}
	h.replayBytes = 0
	if err := tx.DeleteBucket(changesBucket); err != nil {
		return err
	}
	_, err := tx.CreateBucket(changesBucket)
	return err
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

// Backup takes a path and not a writer, because a slow writer would prolong the transaction, and
// so hold up a commit that has to enlarge the database.
func (d *database) Backup(path string) error {
	err := ErrGone
	if !d.head.Load().unwritten {
		err = d.db.View(func(tx *bolt.Tx) error { return tx.CopyFile(path, fileMode) })
	}
	if errors.Is(err, ErrGone) {
		return writeCopy(path, d.head.Load().zone, d.Stats().OwnSignatures)
	}
	return err
}

func (d *database) Stats() Stats {
	h := d.head.Load()
	stats := Stats{
		Last:          h.Last,
		Entries:       int(h.Last + 1 - h.First),
		HistoryBytes:  h.HistoryBytes,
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
	return d.db.Close()
}
