package authority

import (
	"iter"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Version is a published, durable state of a zone. Its records never change.
type Version struct {
	*zone.Snapshot
	// Mark names the version's place in the Order. It is empty if the version has none.
	Mark string

	journal    journal.Log
	position   journal.Position
	superseded chan struct{}
}

// Superseded returns a channel that is closed when there is a newer version.
func (v *Version) Superseded() <-chan struct{} { return v.superseded }

// Reaches reports whether an IXFR can bring a copy with a serial to this version. It reads nothing
// from disk.
func (v *Version) Reaches(serial uint32) bool {
	return serial == v.Serial() || v.journal.Reaches(v.position, serial)
}

// History yields the changes that led to this version, newest first.
func (v *Version) History() iter.Seq2[journal.Entry, error] { return v.journal.Backward(v.position) }

// HistoryAt is History for the earlier version that had a serial. It reports false if the journal
// does not reach back to that version.
func (v *Version) HistoryAt(serial uint32) (iter.Seq2[journal.Entry, error], bool) {
	position, found := v.positionOf(serial)
	return v.journal.Backward(position), found
}

// HistorySince yields the changes since the zone had a serial, newest first. It reports false if
// they are not all stored. If the oldest of them are trimmed while they are read, the last error is
// ErrForgotten.
func (v *Version) HistorySince(serial uint32) (iter.Seq2[journal.Entry, error], bool) {
	position, found := v.positionOf(serial)
	changes := func(yield func(journal.Entry, error) bool) {
		remaining := v.position - position
		if remaining == 0 {
			return
		}
		for entry, err := range v.History() {
			remaining--
			if !yield(entry, err) || remaining == 0 || err != nil {
				return
			}
		}
		yield(journal.Entry{}, ErrForgotten)
	}
	return changes, found
}

// ChangeAfter returns the change that followed a serial, if it is stored and can be read.
func (v *Version) ChangeAfter(serial uint32) (journal.Entry, bool) {
	position, found := v.journal.Find(v.position, serial)
	if !found {
		return journal.Entry{}, false
	}
	for entry, err := range v.journal.Backward(position + 1) {
		return entry, err == nil
	}
	return journal.Entry{}, false
}

// positionOf returns the place in the journal at which the zone had a serial.
func (v *Version) positionOf(serial uint32) (journal.Position, bool) {
	if serial == v.Serial() {
		return v.position, true
	}
	return v.journal.Find(v.position, serial)
}
