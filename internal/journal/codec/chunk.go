package codec

import (
	"iter"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// ChunkBytes is the size from which a chunk takes no further RRset or page. It is small because bbolt
	// rewrites a value's neighbours with it.
	ChunkBytes = 32 << 10
	// chunkCapacity leaves room for the one that takes a chunk past ChunkBytes.
	chunkCapacity = ChunkBytes + ChunkBytes/4
)

// Chunks yields a whole zone in pieces, which the caller may keep. The sequence can be used only
// once. It does not hold on to z, so a slow pass does not keep all of an old version in memory.
func Chunks(z *zone.Snapshot) iter.Seq[[]byte] {
	sets := z.Drain()
	return func(yield func([]byte) bool) {
		var chunk []byte
		for set := range sets {
			if len(chunk) >= ChunkBytes {
				if !yield(chunk) {
					return
				}
				chunk = make([]byte, 0, chunkCapacity)
			}
			chunk = appendRRset(chunk, set)
		}
		yield(chunk)
	}
}

func appendRRset(b []byte, set zone.RRset) []byte {
	b = append(b, set.Owner...)
	b = be.AppendUint16(b, set.Type)
	b = be.AppendUint32(b, set.TTL)
	b = be.AppendUint16(b, uint16(len(set.Packed())))
	return append(b, set.Packed()...)
}

// DecodeChunk gives the RRsets of a chunk to a loader. The chunks of a zone must be decoded in the
// order in which Chunks yielded them.
func DecodeChunk(body string, into *zone.Loader) error {
	d := decoder{rest: body}
	for !d.done() {
		owner := d.name()
		rrtype := uint16(d.uint(2))
		ttl := uint32(d.uint(4))
		packed := d.bytes(d.uint(2))

		// If any field did not fit, packed is empty, which NewRRset refuses.
		set, err := zone.NewRRset(owner, rrtype, ttl, packed)
		if err != nil {
			return err
		}
		if err := into.Append(set); err != nil {
			return err
		}
	}
	return nil
}
