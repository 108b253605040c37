package journal

import (
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone"
)

// replayRun is how many changes are replayed in one transaction. With all in
// one, the memory of the pages that they replace could not be used again.
const replayRun = 256

// load rebuilds the zone, and checks every value that is in use. An empty origin
// stands for any.
func load(db *bolt.DB, origin zone.Name) (h head, err error) {
	err = db.View(func(tx *bolt.Tx) (err error) {
		if stock := tx.Bucket(stockBucket); stock != nil {
			h, err = readStock(stock)
		} else {
			h.state, err = readState(tx)
		}
		return err
	})
	switch {
	case err != nil:
		return h, err
	case origin != "" && !h.origin.Equal(origin):
		return h, fmt.Errorf("%w: %s, not %s", ErrOtherZone, h.origin, origin)
	case h.format == FormatStock:
		return h, nil
	}
	h.zone, err = readImage(db, h.origin, h.checkpoint.image)
	if err != nil {
		return h, err
	}
	if err := h.checkSource(db); err != nil {
		return h, err
	}
	err = db.View(h.replay)
	return h, err
}

func (h *head) replay(tx *bolt.Tx) error {
	txn, changes := h.zone.Begin(), tx.Bucket(changesBucket)
	for at := h.first; at <= h.last; at++ {
		e, size, err := readEntry(changes, at)
		if err != nil {
			return err
		}
		h.index.add(e, size)
		if at > h.checkpoint.at {
			if err := txn.Apply(e.Diff); err != nil {
				return damaged("change %d: %v", at, err)
			}
			h.uncovered += int64(size)
			if at%replayRun == 0 {
				h.zone = txn.Snapshot()
				txn = h.zone.Begin()
			}
		}
	}
	h.zone = txn.Snapshot()
	return nil
}

func (h *head) checkSource(db *bolt.DB) error {
	if h.source.id == 0 {
		return nil
	}
	if h.source != h.checkpoint.image {
		if err := readChunks(db, h.source, nil); err != nil {
			return err
		}
	}
	return db.View(func(tx *bolt.Tx) error {
		key := chunkKey(h.source.id, partsChunk)
		body, ok := unseal(key, tx.Bucket(checkpointBucket).Get(key))
		if ok {
			h.parts, ok = decodeParts(body)
		}
		if !ok {
			return damaged("its list of zone files is missing or fails its checksum")
		}
		return nil
	})
}

func readState(tx *bolt.Tx) (s state, err error) {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return s, damaged("it holds no zone")
	}
	body, ok := unseal(formatKey, meta.Get(formatKey))
	if !ok || len(body) != 4 {
		return s, damaged("its format version is unreadable")
	}
	format := be.Uint32([]byte(body))
	if format < 1 || format > Format {
		return s, fmt.Errorf("%w: version %d, and this release knows 1 to %d", ErrFormat, format, Format)
	}
	if tx.Bucket(changesBucket) == nil || tx.Bucket(checkpointBucket) == nil {
		return s, damaged("a bucket is missing")
	}
	body, _ = unseal(stateKey, meta.Get(stateKey))
	s, ok = decodeState(int(format), body)
	if !ok {
		return s, damaged("its state record is missing or fails its checksum")
	}
	return s, nil
}

func readImage(db *bolt.DB, origin zone.Name, of image) (*zone.Snapshot, error) {
	loader := zone.NewLoader(origin)
	if err := readChunks(db, of, func(body string) error { return decodeChunk(body, loader) }); err != nil {
		return nil, err
	}
	z, err := loader.Snapshot()
	if err != nil {
		return nil, damaged("image %d: %v", of.id, err)
	}
	return z, nil
}

// readChunks takes a transaction for each chunk, so that it holds up no writer. With
// nothing to use them, it only checks them.
func readChunks(db *bolt.DB, of image, use func(body string) error) error {
	for i := range of.chunks {
		var body string
		err := db.View(func(tx *bolt.Tx) error {
			if i%releaseEvery == 0 {
				releaseMapping(tx)
			}
			key, ok := chunkKey(of.id, i), false
			if value := tx.Bucket(checkpointBucket).Get(key); use == nil {
				ok = intact(key, value)
			} else {
				body, ok = unseal(key, value)
			}
			if !ok {
				return damaged("chunk %d of image %d is missing or fails its checksum", i, of.id)
			}
			return nil
		})
		if err != nil {
			return err
		} else if use == nil {
			continue
		}
		if err := use(body); err != nil {
			return damaged("chunk %d of image %d: %v", i, of.id, err)
		}
	}
	return nil
}

func readEntry(b *bolt.Bucket, at Position) (e Entry, size int, err error) {
	key := changeKey(at)
	body, ok := unseal(key, b.Get(key))
	if !ok {
		return e, 0, damaged("change %d is missing or fails its checksum", at)
	}
	e, err = decodeEntry(at, body)
	return e, len(body), err
}
