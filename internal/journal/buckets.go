package journal

import (
	"encoding/binary"
	"fmt"
	"math"

	bolt "go.etcd.io/bbolt"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/journal/damage"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// This file says under which bucket and key each value is stored. Package codec says what the
// values look like.

var (
	metaBucket       = []byte("waypost")
	changesBucket    = []byte("changes")
	checkpointBucket = []byte("checkpoints")

	formatKey = []byte("format")
	stateKey  = []byte("state")
)

const (
	// formatBytes is the length of the stored format version.
	formatBytes = 4
	// partsChunk is the chunk number under which an image of the zone file has its list of files.
	partsChunk = math.MaxUint64
)

func changeKey(at Position) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(at))
}

func chunkKey(imageID, chunk uint64) []byte {
	key := binary.BigEndian.AppendUint64(nil, imageID)
	return binary.BigEndian.AppendUint64(key, chunk)
}

// imageIDOf returns the image that the key of a chunk belongs to.
func imageIDOf(chunkKey []byte) uint64 { return binary.BigEndian.Uint64(chunkKey) }

func createBuckets(tx *bolt.Tx) error {
	for _, name := range [][]byte{metaBucket, changesBucket, checkpointBucket} {
		if _, err := tx.CreateBucket(name); err != nil {
			return err
		}
	}
	return nil
}

// put stores a body with its checksum.
func put(bucket *bolt.Bucket, key, body []byte) error {
	bucket.FillPercent = 1 // Keys only ever arrive in order, so a page needs no spare room.
	return bucket.Put(key, codec.Seal(key, body))
}

// get returns a copy of what put has stored. It fails if that is missing or damaged.
func get(bucket *bolt.Bucket, key []byte) (body string, ok bool) {
	return codec.Unseal(key, bucket.Get(key))
}

// putFormat notes that the database has this release's format.
func putFormat(tx *bolt.Tx) error {
	return put(tx.Bucket(metaBucket), formatKey, binary.BigEndian.AppendUint32(nil, Format))
}

// readFormat returns the version of the database's format, if this release can read it.
func readFormat(tx *bolt.Tx) (int, error) {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return 0, damage.Errorf("it holds no zone")
	}
	body, ok := get(meta, formatKey)
	if !ok || len(body) != formatBytes {
		return 0, damage.Errorf("its format version is unreadable")
	}
	format := binary.BigEndian.Uint32([]byte(body))
	if format < 1 || format > Format {
		return 0, fmt.Errorf("%w: version %d, and this release knows 1 to %d", ErrFormat, format, Format)
	}
	return int(format), nil
}

// readState returns the state and the version of its format. If it succeeds, all buckets exist.
func readState(tx *bolt.Tx) (state codec.State, format int, err error) {
	format, err = readFormat(tx)
	if err != nil {
		return codec.State{}, 0, err
	}
	if tx.Bucket(changesBucket) == nil || tx.Bucket(checkpointBucket) == nil {
		return codec.State{}, 0, damage.Errorf("a bucket is missing")
	}

	body, _ := get(tx.Bucket(metaBucket), stateKey) // After a failure it is empty, and does not decode.
	state, ok := codec.DecodeState(format, body)
	if !ok {
		return codec.State{}, 0, damage.Errorf("its state record is missing or fails its checksum")
	}
	return state, format, nil
}

// readEntry returns the change at a position, and its encoded size.
func readEntry(changes *bolt.Bucket, at Position) (e Entry, size int, err error) {
	body, ok := get(changes, changeKey(at))
	if !ok {
		return Entry{}, 0, damage.Errorf("change %d is missing or fails its checksum", at)
	}
	e, err = codec.DecodeEntry(at, body)
	return e, len(body), err
}

// putChunks stores further chunks of an image, and counts them in it.
func putChunks(tx *bolt.Tx, into *codec.Image, chunks [][]byte) error {
	for _, chunk := range chunks {
		if err := put(tx.Bucket(checkpointBucket), chunkKey(into.ID, into.Chunks), chunk); err != nil {
			return err
		}
		into.Chunks++
	}
	return nil
}

// putParts stores the list of files that an image was read from.
func putParts(tx *bolt.Tx, image codec.Image, parts []zonefile.Part) error {
	return put(tx.Bucket(checkpointBucket), chunkKey(image.ID, partsChunk), codec.EncodeParts(parts))
}

// readParts returns what putParts has stored.
func readParts(tx *bolt.Tx, image codec.Image) ([]zonefile.Part, error) {
	body, intact := get(tx.Bucket(checkpointBucket), chunkKey(image.ID, partsChunk))
	parts, wellFormed := codec.DecodeParts(body)
	if !intact || !wellFormed {
		return nil, damage.Errorf("its list of zone files is missing or fails its checksum")
	}
	return parts, nil
}
