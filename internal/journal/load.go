package journal

import (
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/zone"
)

// replayRun is how many changes are replayed in one transaction. With all in
// one, the memory of the pages that they replace could not be used again.
const replayRun = 256

// load rebuilds the zone, and checks every value that is in use.
func load(tx *bolt.Tx, origin zone.Name) (h head, err error) {
	if err := checkFormat(tx); err != nil {
		return h, err
	}
	if h.state, err = readState(tx); err != nil {
		return h, err
	}
	if !h.origin.Equal(origin) {
		return h, fmt.Errorf("%w: %s, not %s", ErrOtherZone, h.origin, origin)
	}
	if h.zone, err = readCheckpoint(tx.Bucket(checkpointBucket), h.state); err != nil {
		return h, err
	}
	txn, changes := h.zone.Begin(), tx.Bucket(changesBucket)
	for at := h.first; at <= h.last; at++ {
		e, size, err := readEntry(changes, at)
		if err != nil {
			return h, err
		}
		if at > h.checkpoint.at {
			if err := txn.Apply(e.Diff); err != nil {
				return h, damaged("change %d: %v", at, err)
			}
			h.uncovered += int64(size)
			if at%replayRun == 0 {
				h.zone = txn.Snapshot()
				txn = h.zone.Begin()
			}
		}
	}
	h.zone = txn.Snapshot()
	return h, nil
}

func checkFormat(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		if tx.Bucket([]byte("dynupdate-v1")) != nil {
			return fmt.Errorf("%w: it is from CoreDNS's own dynupdate; save the zone from that server by AXFR, "+
				"and give it as the zone file of a new database", ErrFormat)
		}
		return damaged("it holds no zone")
	}
	body, ok := unseal(formatKey, meta.Get(formatKey))
	if !ok || len(body) != 4 {
		return damaged("its format version is unreadable")
	}
	if version := be.Uint32([]byte(body)); version != formatVersion {
		return fmt.Errorf("%w: version %d, and this release knows %d", ErrFormat, version, formatVersion)
	}
	if tx.Bucket(changesBucket) == nil || tx.Bucket(checkpointBucket) == nil {
		return damaged("a bucket is missing")
	}
	return nil
}

func readState(tx *bolt.Tx) (state, error) {
	body, _ := unseal(stateKey, tx.Bucket(metaBucket).Get(stateKey))
	s, ok := decodeState(body)
	if !ok {
		return s, damaged("its state record is missing or fails its checksum")
	}
	return s, nil
}

func readCheckpoint(b *bolt.Bucket, s state) (*zone.Snapshot, error) {
	loader := zone.NewLoader(s.origin)
	for i := range s.checkpoint.chunks {
		if i%releaseEvery == 0 {
			releaseMapping(b.Tx())
		}
		key := chunkKey(s.checkpoint.id, i)
		body, ok := unseal(key, b.Get(key))
		if !ok {
			return nil, damaged("chunk %d of the checkpoint is missing or fails its checksum", i)
		}
		if err := decodeChunk(body, loader); err != nil {
			return nil, damaged("chunk %d of the checkpoint: %v", i, err)
		}
	}
	z, err := loader.Snapshot()
	if err != nil {
		return nil, damaged("the checkpoint: %v", err)
	}
	return z, nil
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
