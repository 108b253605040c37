package authority

import (
	"iter"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Version is a published, durable state of a zone.
type Version struct {
	*zone.Snapshot
	// Mark is the version's place in the Order, if it has one.
	Mark       string
	log        journal.Log
	position   journal.Position
	superseded chan struct{}
}

// History yields the changes that led to this version, newest first.
func (v *Version) History() iter.Seq2[journal.Entry, error] { return v.log.Backward(v.position) }

// Reaches reports, at little cost, whether an IXFR can bring a copy with a serial
// to this version.
func (v *Version) Reaches(serial uint32) bool {
	return serial == v.Serial() || v.log.Reaches(v.position, serial)
}

// Superseded is closed when there is a newer version.
func (v *Version) Superseded() <-chan struct{} { return v.superseded }

// HistoryAt is History for the version that had a serial, and false if none is stored.
func (v *Version) HistoryAt(serial uint32) (iter.Seq2[journal.Entry, error], bool) {
	at, found := v.find(serial)
	return v.log.Backward(at), found
}

// HistorySince yields the changes since the zone had a serial, newest first, and false
// if they are not all stored.
func (v *Version) HistorySince(serial uint32) (iter.Seq2[journal.Entry, error], bool) {
	at, found := v.find(serial)
	return func(yield func(journal.Entry, error) bool) {
		left := v.position - at
		if left == 0 {
			return
		}
		for e, err := range v.History() {
			left--
			if !yield(e, err) || left == 0 || err != nil {
				return
			}
		}
		yield(journal.Entry{}, ErrForgotten) // trimmed meanwhile
	}, found
}

// ChangeAfter returns the change that followed a serial, if it is stored and can be read.
func (v *Version) ChangeAfter(serial uint32) (journal.Entry, bool) {
	if at, found := v.log.Find(v.position, serial); found {
		for e, err := range v.log.Backward(at + 1) {
			return e, err == nil
		}
	}
	return journal.Entry{}, false
}

func (v *Version) find(serial uint32) (journal.Position, bool) {
	if serial == v.Serial() {
		return v.position, true
	}
	return v.log.Find(v.position, serial)
}
