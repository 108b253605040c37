package zone

import (
	"errors"
	"iter"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

// A page of an image starts with one byte that says what follows.
const (
	headPage  = 'H' // The count of records (8), their bytes (8), and the node of the apex.
	namesPage = 'N' // A page of the index.
	cutsPage  = 'C' // A page of the cuts.

	headCountsLen = 16
)

var errBadPage = errors.New("a page is malformed")

// Pages yields the zone in the form that it has in memory, in pieces that are each valid until the next. The
// sequence can be used only once. Like Drain, it lets go of what it has passed.
func (s *Snapshot) Pages() iter.Seq[[]byte] {
	page := []byte{headPage}
	page = be.AppendUint64(page, uint64(s.size.Records))
	page = be.AppendUint64(page, uint64(s.size.Bytes))
	page = append(page, s.names.apex...)
	names := s.names.nodes.Pages()
	cuts := s.cuts.Pages()

	return func(yield func([]byte) bool) {
		yieldAll := func(kind byte, pages iter.Seq[[]byte]) bool {
			for body := range pages {
				page = append(append(page[:0], kind), body...)
				if !yield(page) {
					return false
				}
			}
			return true
		}
		if yield(page) && yieldAll(namesPage, names) {
			yieldAll(cutsPage, cuts)
		}
	}
}

// PageReader makes a snapshot of what Snapshot.Pages has yielded. It checks the pages' form, but not the records
// in them, so their source needs a checksum.
type PageReader struct {
	snapshot Snapshot
	names    packed.Reader
	cuts     packed.Reader
}

// NewPageReader starts an empty zone.
func NewPageReader(origin Name) *PageReader {
	return &PageReader{snapshot: Snapshot{origin: origin.Lower()}}
}

// Add takes the next page, and keeps none of its memory.
func (r *PageReader) Add(page string) error {
	if page == "" {
		return errBadPage
	}
	body := page[1:]
	switch {
	case page[0] == namesPage:
		return r.names.Add(body)
	case page[0] == cutsPage:
		return r.cuts.Add(body)
	case page[0] != headPage || len(body) < headCountsLen:
		return errBadPage
	}

	counts := []byte(body[:headCountsLen])
	r.snapshot.size = Size{Records: int(be.Uint64(counts)), Bytes: int(be.Uint64(counts[headCountsLen/2:]))}
	r.snapshot.names.apex = node(strings.Clone(body[headCountsLen:]))
	if !r.snapshot.names.apex.isWellFormed() {
		return errBadPage
	}
	return nil
}

// Snapshot returns the zone, or ErrNoSOA. The reader must not be used afterwards.
func (r *PageReader) Snapshot() (*Snapshot, error) {
	s := r.snapshot
	if !s.names.apex.has(dns.TypeSOA) {
		return nil, ErrNoSOA
	}
	s.names.nodes = r.names.Map()
	s.cuts = r.cuts.Map()
	return &s, nil
}
