package journal

import (
	"io"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
)

// WriteEntries writes entries as a stream for another server.
func WriteEntries(w io.Writer, entries []Entry) error { return codec.WriteEntries(w, entries) }

// ReadEntries is the inverse of WriteEntries.
func ReadEntries(r io.Reader) ([]Entry, error) { return codec.ReadEntries(r) }

// WriteZone writes a whole zone as a stream for another server. Equal zones give equal bytes.
func WriteZone(w io.Writer, z *zone.Snapshot) error { return codec.WriteZone(w, z) }

// ReadZone is the inverse of WriteZone.
func ReadZone(r io.Reader, origin zone.Name) (*zone.Snapshot, error) {
	return codec.ReadZone(r, origin)
}
