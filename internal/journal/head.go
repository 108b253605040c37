package journal

import (
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/wal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// A head is the database as a commit has left it: the state, and what is kept in memory beside it. A published
// head never changes; each commit edits a copy.
type head struct {
	// State counts the changes in the write-ahead log too, so it can be ahead of the one in bbolt.
	codec.State
	// unstored has the last changes, which bbolt lacks. StoredOffset is the LogOffset that it has.
	unstored     []string
	storedOffset wal.Offset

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

// A batch is some changes that count together.
type batch struct {
	codec.Commit
	decoded []Entry
	// result is the zone after them.
	result *zone.Snapshot
}

func newBatch(entries []Entry, result *zone.Snapshot, mark string) batch {
	encoded := make([]string, len(entries))
	for i, e := range entries {
		encoded[i] = string(codec.EncodeEntry(e))
	}
	return batch{Commit: codec.Commit{Mark: mark, Entries: encoded}, decoded: entries, result: result}
}

// add puts a batch at the end of the history.
func (h *head) add(b batch) {
	for i, body := range b.Entries {
		h.index.add(b.decoded[i], len(body))
		h.replayBytes += int64(len(body))
	}
	h.Last += Position(len(b.Entries))
	h.unstored = append(h.unstored, b.Entries...)
	h.SetMark(b.Mark)
	h.zone = b.result
}

// lastStored returns the position of the last change that bbolt has.
func (h *head) lastStored() Position { return h.Last - Position(len(h.unstored)) }

// store writes the state, and the changes that bbolt lacks. That brings an older database to this release's format.
func (h *head) store(tx *bolt.Tx) error {
	for i, body := range h.unstored {
		if err := put(tx.Bucket(changesBucket), changeKey(h.lastStored()+1+Position(i)), []byte(body)); err != nil {
			return err
		}
	}
	h.unstored = nil
	h.storedOffset = wal.Offset(h.LogOffset)

	if h.format != Format {
		h.format = Format
		if err := putFormat(tx); err != nil {
			return err
		}
	}
	h.HistoryBytes = h.index.bytes()
	return put(tx.Bucket(metaBucket), stateKey, h.Encode())
}

// catchUp is for a head that a commit in the background has made of start. It takes over the batches that have gone
// to the log meanwhile, and have made now of start.
func (h *head) catchUp(start, now *head) {
	h.Last = now.Last
	h.Mark = now.Mark
	h.MarkedAt = now.MarkedAt
	h.LogOffset = now.LogOffset
	h.zone = now.zone
	h.unstored = slices.Clone(now.unstored[len(start.unstored):])
	h.replayBytes += now.replayBytes - start.replayBytes

	h.index = now.index
	for range h.First - start.First {
		h.index.dropOldest()
	}
}

// dropHistory deletes all changes. The checkpoint must be at the last position.
func (h *head) dropHistory(tx *bolt.Tx) error {
	h.First = h.Last + 1
	h.index = index{}
	h.unstored = nil
	h.replayBytes = 0
	if err := tx.DeleteBucket(changesBucket); err != nil {
		return err
	}
	_, err := tx.CreateBucket(changesBucket)
	return err
}
