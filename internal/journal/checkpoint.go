package journal

import (
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// chunkBytes is small because bbolt rewrites a value's neighbours with it.
	chunkBytes = 32 << 10
	// stepBytes is the most that one background transaction writes or deletes,
	// and so the most that an update can have to wait for.
	stepBytes = 256 << 10
	// creationStepBytes serves a new database, which nobody waits for in between.
	creationStepBytes = 8 << 20

	retryAfter = 10 * time.Second
)

var errStopping = errors.New("the database is closing")

func (d *database) checkpointDue() bool {
	h := d.head.Load()
	return h.uncovered >= max(d.options.CheckpointBytes, int64(h.zone.Size().Bytes/8))
}

func (d *database) maintain() {
	for {
		select {
		case <-d.stop:
			return
		case <-d.wake:
		}
		if !d.checkpointDue() {
			continue
		}
		start := time.Now()
		err := d.renewCheckpoint()
		if errors.Is(err, errStopping) {
			return
		}
		if err != nil {
			err = fmt.Errorf("writing a checkpoint to %s: %w", d.db.Path(), err)
		}
		d.options.OnCheckpoint(time.Since(start), err)
		if err != nil {
			select {
			case <-d.stop:
			case <-time.After(retryAfter):
			}
		}
	}
}

func (d *database) renewCheckpoint() error {
	if err := d.dropStrayChunks(); err != nil {
		return err
	}
	written := d.writeCheckpoint(stepBytes)
	// After a failure too: on a full disk, updates need the room more.
	return errors.Join(written, d.dropStrayChunks(), d.trim())
}

// step is a commit that Close can cut off.
func (d *database) step(edit func(tx *bolt.Tx, h *head) error) error {
	select {
	case <-d.stop:
		return errStopping
	default:
		return d.commit(edit)
	}
}

// writeCheckpoint stores the zone as it is now. Only the last of its
// transactions makes the state name the new checkpoint.
func (d *database) writeCheckpoint(bytesPerStep int) error {
	start := d.head.Load()
	next := checkpoint{id: start.checkpoint.id + 1, at: start.last}
	var pending [][]byte
	store := func(tx *bolt.Tx, _ *head) error {
		for _, chunk := range pending {
			if err := put(tx.Bucket(checkpointBucket), chunkKey(next.id, next.chunks), chunk); err != nil {
				return err
			}
			next.chunks++
		}
		pending = nil
		return nil
	}
	for chunk := range chunks(start.zone) {
		if len(pending)*chunkBytes >= bytesPerStep {
			if err := d.step(store); err != nil {
				return err
			}
		}
		pending = append(pending, chunk)
	}
	return d.step(func(tx *bolt.Tx, h *head) error {
		err := store(tx, h)
		h.checkpoint = next
		h.uncovered -= start.uncovered
		return err
	})
}

func chunks(z *zone.Snapshot) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var chunk []byte
		for set := range z.RRsets() {
			if len(chunk) >= chunkBytes {
				if !yield(chunk) {
					return
				}
				chunk = make([]byte, 0, chunkBytes+chunkBytes/16)
			}
			chunk = appendRRset(chunk, set)
		}
		yield(chunk)
	}
}

// dropStrayChunks deletes every checkpoint but the one that counts.
func (d *database) dropStrayChunks() error {
	id := d.head.Load().checkpoint.id
	stray := func(c *bolt.Cursor) (key, value []byte) {
		if key, value = c.First(); key != nil && be.Uint64(key) == id {
			return c.Seek(chunkKey(id+1, 0))
		}
		return key, value
	}
	for {
		found := false
		err := d.db.View(func(tx *bolt.Tx) error {
			key, _ := stray(tx.Bucket(checkpointBucket).Cursor())
			found = key != nil
			return nil
		})
		if err != nil || !found {
			return err
		}
		err = d.step(func(tx *bolt.Tx, _ *head) error {
			c := tx.Bucket(checkpointBucket).Cursor()
			for bytes := 0; bytes < stepBytes; {
				key, value := stray(c)
				if key == nil {
					break
				}
				bytes += len(value)
				if err := c.Delete(); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}

// trim deletes the oldest changes, but none that the checkpoint lacks.
func (d *database) trim() error {
	excess := func(h *head) bool { return h.historyBytes > d.options.HistoryBytes && h.first <= h.checkpoint.at }
	// Updates keep adding to the excess. Chasing them would double their commits.
	for more := excess(d.head.Load()); more; {
		err := d.step(func(tx *bolt.Tx, h *head) error {
			changes := tx.Bucket(changesBucket)
			for bytes := 0; excess(h) && bytes < stepBytes; h.first++ {
				key := changeKey(h.first)
				size := len(changes.Get(key)) - crc32.Size
				bytes += size
				h.historyBytes -= int64(size)
				if err := changes.Delete(key); err != nil {
					return err
				}
			}
			more = excess(h)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
