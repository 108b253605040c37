package journal

import (
	"iter"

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
)

// writeImage stores a zone in several transactions, and runs finish in the last.
// The caller holds d.images.
func (d *database) writeImage(z *zone.Snapshot, bytesPerStep int, finish func(*bolt.Tx, *head, image) error) error {
	if err := d.dropStrayChunks(); err != nil {
		return err
	}
	start := d.head.Load()
	next := image{id: max(start.checkpoint.id, start.source.id) + 1}
	var pending [][]byte
	for chunk := range chunks(z) {
		if len(pending)*chunkBytes >= bytesPerStep {
			if err := d.step(func(tx *bolt.Tx, _ *head) error { return putChunks(tx, &next, pending) }); err != nil {
				return err
			}
			pending = nil
		}
		pending = append(pending, chunk)
	}
	return d.step(func(tx *bolt.Tx, h *head) error {
		if err := putChunks(tx, &next, pending); err != nil {
			return err
		}
		return finish(tx, h, next)
	})
}

func putChunks(tx *bolt.Tx, into *image, chunks [][]byte) error {
	for _, chunk := range chunks {
		if err := put(tx.Bucket(checkpointBucket), chunkKey(into.id, into.chunks), chunk); err != nil {
			return err
		}
		into.chunks++
	}
	return nil
}

// chunks is for one pass, and does not hold on to z.
func chunks(z *zone.Snapshot) iter.Seq[[]byte] {
	sets := z.Drain()
	return func(yield func([]byte) bool) {
		var chunk []byte
		for set := range sets {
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

// dropStrayChunks deletes every image that the state does not name. The caller
// holds d.images.
func (d *database) dropStrayChunks() error {
	h := d.head.Load()
	stray := func(c *bolt.Cursor) (key, value []byte) {
		for key, value = c.First(); key != nil; {
			id := be.Uint64(key)
			if id != h.checkpoint.id && id != h.source.id {
				break
			}
			key, value = c.Seek(chunkKey(id+1, 0))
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
