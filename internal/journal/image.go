package journal

import (
	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// stepBytes is the most that one background transaction writes or deletes, and so the most that
	// an update can have to wait for if it does not go to the log.
	stepBytes = 256 << 10
	// creationStepBytes takes its place in a new database, where no update waits between the steps.
	creationStepBytes = 8 << 20
)

// A finishImage runs in the transaction that stores the last chunks of an image. It can put the
// image to use by naming it in the head.
type finishImage func(tx *bolt.Tx, h *head, written codec.Image) error

// writeImage stores a zone under a new image ID, in transactions of about bytesPerStep. The caller
// must hold d.imageMu.
func (d *database) writeImage(z *zone.Snapshot, bytesPerStep int, finish finishImage) error {
	if err := d.ensureWritten(); err != nil {
		return err
	}
	if err := d.dropStrayChunks(); err != nil {
		return err
	}
	start := d.head.Load()
	image := codec.Image{ID: max(start.Checkpoint.ID, start.Source.ID) + 1}

	var pending [][]byte
	for chunk := range codec.PageChunks(z) {
		if len(pending)*codec.ChunkBytes >= bytesPerStep {
			err := d.commitStep(func(tx *bolt.Tx, _ *head) error { return putChunks(tx, &image, pending) })
			if err != nil {
				return err
			}
			pending = nil
		}
		pending = append(pending, chunk)
	}

	return d.commitStep(func(tx *bolt.Tx, h *head) error {
		if err := putChunks(tx, &image, pending); err != nil {
			return err
		}
		return finish(tx, h, image)
	})
}

// dropStrayChunks deletes the chunks of every image that the state does not name. Such an image is
// unfinished or has been replaced. The caller must hold d.imageMu.
func (d *database) dropStrayChunks() error {
	h := d.head.Load()
	if h.unwritten {
		return nil
	}
	state := &h.State
	for {
		// Looking first spares a commit when there is nothing to delete.
		found := false
		err := d.db.View(func(tx *bolt.Tx) error {
			key, _ := seekStrayChunk(tx.Bucket(checkpointBucket).Cursor(), state)
			found = key != nil
			return nil
		})
		if err != nil || !found {
			return err
		}

		err = d.commitStep(func(tx *bolt.Tx, _ *head) error { return dropStrayChunksStep(tx, state) })
		if err != nil {
			return err
		}
	}
}

// dropStrayChunksStep deletes as many stray chunks as one step may.
func dropStrayChunksStep(tx *bolt.Tx, state *codec.State) error {
	cursor := tx.Bucket(checkpointBucket).Cursor()
	bytes := 0
	for bytes < stepBytes {
		key, value := seekStrayChunk(cursor, state)
		if key == nil {
			return nil
		}
		bytes += len(value)
		if err := cursor.Delete(); err != nil {
			return err
		}
	}
	return nil
}

// seekStrayChunk moves a cursor to the first chunk of an image that the state does not name. The
// key is nil if there is none.
func seekStrayChunk(cursor *bolt.Cursor, state *codec.State) (key, value []byte) {
	key, value = cursor.First()
	for key != nil {
		id := imageIDOf(key)
		if id != state.Checkpoint.ID && id != state.Source.ID {
			break
		}
		key, value = cursor.Seek(chunkKey(id+1, 0))
	}
	return key, value
}

// readImage loads the zone that an image holds.
func readImage(db *bolt.DB, origin zone.Name, image codec.Image) (*zone.Snapshot, error) {
	loader := codec.NewImageReader(origin)
	for chunk := range image.Chunks {
		var body string
		err := viewChunk(db, image, chunk, func(key, value []byte) (ok bool) {
			body, ok = codec.Unseal(key, value)
			return ok
		})
		if err != nil {
			return nil, err
		}
		if err := loader.Add(body); err != nil {
			return nil, damage.Errorf("chunk %d of image %d: %v", chunk, image.ID, err)
		}
	}

	z, err := loader.Snapshot()
	if err != nil {
		return nil, damage.Errorf("image %d: %v", image.ID, err)
	}
	return z, nil
}

// checkImage verifies the checksums of an image's chunks, without loading them.
func checkImage(db *bolt.DB, image codec.Image) error {
	for chunk := range image.Chunks {
		if err := viewChunk(db, image, chunk, codec.Intact); err != nil {
			return err
		}
	}
	return nil
}

// viewChunk shows a stored chunk to check, and returns an error if check finds it damaged. Each
// chunk gets a transaction of its own, so that reading a large image holds up no commit.
func viewChunk(db *bolt.DB, image codec.Image, chunk uint64, check func(key, value []byte) (intact bool)) error {
	return db.View(func(tx *bolt.Tx) error {
		if chunk%releaseEvery == 0 {
			releaseMapping(tx)
		}
		key := chunkKey(image.ID, chunk)
		if !check(key, tx.Bucket(checkpointBucket).Get(key)) {
			return damage.Errorf("chunk %d of image %d is missing or fails its checksum", chunk, image.ID)
		}
		return nil
	})
}
