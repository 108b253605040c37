package journal

import (
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/journal/stock"
	"github.com/waypost-dns/waypost/internal/journal/wal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// replayBatch is how many names are replayed in one zone.Txn, which has them in a far larger form than a snapshot.
const replayBatch = 16384

// AnyOrigin makes Open accept the database of any zone.
const AnyOrigin zone.Name = ""

// load rebuilds the zone from a database, and checks every value that is in use.
func load(db *bolt.DB, origin zone.Name) (head, error) {
	var h head
	if err := db.View(h.loadState); err != nil {
		return head{}, err
	}
	if origin != AnyOrigin && !h.Origin.Equal(origin) {
		return head{}, fmt.Errorf("%w: %s, not %s", ErrOtherZone, h.Origin, origin)
	}
	if h.format == FormatStock {
		return h, nil
	}

	checkpoint, err := readImage(db, h.Origin, h.Checkpoint.Image)
	if err != nil {
		return head{}, err
	}
	h.zone = checkpoint
	if err := h.loadParts(db); err != nil {
		return head{}, err
	}
	if err := db.View(h.replay); err != nil {
		return head{}, err
	}
	if err := h.replayLog(db.Path()); err != nil {
		return head{}, err
	}
	return h, nil
}

// loadState fills in the state and the format. A database of the stock plugin holds nothing but
// the zone, so for that it fills in the whole head.
func (h *head) loadState(tx *bolt.Tx) (err error) {
	if !stock.Present(tx) {
		h.State, h.format, err = readState(tx)
		return err
	}

	z, err := stock.Read(tx)
	if err != nil {
		return err
	}
	*h = newHead(z)
	h.format = FormatStock
	return nil
}

// loadParts fills in the source's list of files, if there is a source. The source's zone is only
// checked, since it is not needed until somebody edits the zone file.
func (h *head) loadParts(db *bolt.DB) error {
	if h.Source.ID == 0 {
		return nil
	}
	if h.Source != h.Checkpoint.Image {
		if err := checkImage(db, h.Source); err != nil {
			return err
		}
	}
	return db.View(func(tx *bolt.Tx) (err error) {
		h.parts, err = readParts(tx, h.Source)
		return err
	})
}

// replay adds all stored changes to the index, and applies those after the checkpoint to h.zone,
// which must be the checkpoint.
func (h *head) replay(tx *bolt.Tx) error {
	changes := tx.Bucket(changesBucket)
	r := replayer{txn: h.zone.Begin()}
	for at := h.First; at <= h.Last; at++ {
		e, size, err := readEntry(changes, at)
		if err != nil {
			return err
		}
		h.index.add(e, size)
		if at <= h.Checkpoint.At {
			continue
		}
		if err := r.apply(at, e); err != nil {
			return err
		}
		h.replayBytes += int64(size)
	}
	h.zone = r.txn.Snapshot()
	return nil
}

// replayLog adds the changes that only the write-ahead log has.
func (h *head) replayLog(path string) error {
	commits, end, err := readLog(path, h.State)
	if err != nil {
		return err
	}
	r := replayer{txn: h.zone.Begin()}
	for _, commit := range commits {
		b := batch{Commit: commit}
		for i, body := range commit.Entries {
			at := h.Last + 1 + Position(i)
			e, err := codec.DecodeEntry(at, body)
			if err != nil {
				return err
			}
			if err := r.apply(at, e); err != nil {
				return err
			}
			b.decoded = append(b.decoded, e)
		}
		h.add(b)
	}
	h.zone = r.txn.Snapshot()
	h.storedOffset = wal.Offset(h.LogOffset)
	h.LogOffset = uint64(end)
	return nil
}

// A replayer applies stored changes to a zone.
type replayer struct {
	txn *zone.Txn
}

func (r *replayer) apply(at Position, e Entry) error {
	if err := r.txn.Apply(e.Diff); err != nil {
		return damage.Errorf("change %d: %v", at, err)
	}
	if r.txn.Touched() >= replayBatch {
		r.txn = r.txn.Snapshot().Begin()
	}
	return nil
}
