package codec

import (
	"errors"
	"iter"
	"strings"

	"github.com/waypost-dns/waypost/internal/zone"
)

// pagesMark starts a chunk of pages. A chunk of RRsets starts with the length of a label, which is less.
const pagesMark = "\xff"

var errMixedChunks = errors.New("a chunk is malformed, or not of the kind of those before it")

// PageChunks is like Chunks, but has the zone in the form that it has in memory. That is far smaller and quicker to
// load, but equal zones need not give equal bytes.
func PageChunks(z *zone.Snapshot) iter.Seq[[]byte] {
	pages := z.Pages()
	return func(yield func([]byte) bool) {
		chunk := []byte(pagesMark)
		for page := range pages {
			if len(chunk) >= ChunkBytes {
				if !yield(chunk) {
					return
				}
				chunk = append(make([]byte, 0, chunkCapacity), pagesMark...)
			}
			chunk = appendItem(chunk, page)
		}
		yield(chunk)
	}
}

// ImageReader makes a zone of chunks of either kind.
type ImageReader struct {
	origin zone.Name
	// The first chunk decides which of these is set.
	pages  *zone.PageReader
	rrsets *zone.Loader
}

// NewImageReader starts an empty zone.
func NewImageReader(origin zone.Name) *ImageReader { return &ImageReader{origin: origin} }

// Add takes the next chunk.
func (r *ImageReader) Add(chunk string) error {
	items, hasPages := strings.CutPrefix(chunk, pagesMark)
	switch {
	case hasPages && r.rrsets == nil:
		return r.addPages(items)
	case hasPages || r.pages != nil:
		return errMixedChunks
	case r.rrsets == nil:
		r.rrsets = zone.NewLoader(r.origin)
	}
	return DecodeChunk(chunk, r.rrsets)
}

func (r *ImageReader) addPages(items string) error {
	if r.pages == nil {
		r.pages = zone.NewPageReader(r.origin)
	}
	d := decoder{rest: items}
	for !d.done() {
		// If the page does not fit, it is empty, which the reader refuses.
		if err := r.pages.Add(d.item()); err != nil {
			return err
		}
	}
	return nil
}

// Snapshot returns the zone. The reader must not be used afterwards.
func (r *ImageReader) Snapshot() (*zone.Snapshot, error) {
	switch {
	case r.pages != nil:
		return r.pages.Snapshot()
	case r.rrsets != nil:
		return r.rrsets.Snapshot()
	}
	return nil, zone.ErrNoSOA
}
