package registrar

import (
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// HistoryEntry is one change of a zone, with who made it and why.
type HistoryEntry struct {
	Serial   uint32    `json:"serial"`
	Previous uint32    `json:"previous_serial"`
	Time     time.Time `json:"time"`
	Who      string    `json:"who"`
	From     string    `json:"from"`
	Why      string    `json:"reason"`
	Urgent   bool      `json:"urgent"`
	Difference
}

// Difference is the records that a change deleted and added, without signatures and their chain. The
// lists may be cut short, but the counts are whole.
type Difference struct {
	Deleted      []Record `json:"deleted"`
	Added        []Record `json:"added"`
	DeletedCount int      `json:"deleted_count"`
	AddedCount   int      `json:"added_count"`
	// Folded counts the derived records that are in neither the lists nor the counts.
	Folded int `json:"-"`
}

// Omitted counts the records that the lists lack.
func (d Difference) Omitted() int {
	return d.DeletedCount + d.AddedCount - len(d.Deleted) - len(d.Added)
}

// Listing says which records a Difference lists.
type Listing struct {
	// Max is the most deleted records, and the most added ones.
	Max int
	// FoldsDerived leaves out those that blocks bring. It is for a zone that has blocks.
	FoldsDerived bool
}

// History returns a page of the changes that led to a version, newest first, and the cursor of the next
// page. A cursor is the serial of its page's first change.
func History(v *authority.Version, page Page, listing Listing) (found []HistoryEntry, next string, err error) {
	serial := v.Serial()
	if page.Cursor != "" {
		serial, err = ParseSerial(page.Cursor)
		if err != nil {
			return nil, "", err
		}
	}
	entries, stored := v.HistoryAt(serial)
	if !stored {
		return nil, "", errNoVersion(serial)
	}

	for entry, err := range entries {
		if err != nil {
			return nil, "", err
		}
		if len(found) == page.Limit {
			return found, formatSerial(entry.Diff.To.Serial()), nil
		}
		found = append(found, historyEntryOf(entry, listing.differenceOf(entry.Diff, v.Snapshot)))
	}
	return found, "", nil
}

func errNoVersion(serial uint32) error {
	return Errorf(NotFound, "the history has no version with the serial %d", serial)
}

func historyEntryOf(entry journal.Entry, difference Difference) HistoryEntry {
	return HistoryEntry{
		Serial:     entry.Diff.To.Serial(),
		Previous:   entry.Diff.From.Serial(),
		Time:       entry.Time.UTC(),
		Who:        entry.Who,
		From:       entry.From,
		Why:        entry.Why,
		Urgent:     entry.Urgent,
		Difference: difference,
	}
}

// differenceOf lists a change. Recent is any recent version of its zone.
func (l Listing) differenceOf(diff zone.Diff, recent *zone.Snapshot) Difference {
	diff = diff.WithSOAs()
	var d Difference
	if l.FoldsDerived {
		isDerived := derivedIn(recent, slices.Concat(diff.Deleted, diff.Added))
		d.Folded = len(diff.Deleted) + len(diff.Added)
		diff.Deleted = slices.DeleteFunc(slices.Clone(diff.Deleted), isDerived)
		diff.Added = slices.DeleteFunc(slices.Clone(diff.Added), isDerived)
		d.Folded -= len(diff.Deleted) + len(diff.Added)
	}
	d.Deleted, d.DeletedCount = listRecords(diff.Deleted, l.Max)
	d.Added, d.AddedCount = listRecords(diff.Added, l.Max)
	return d
}

// derivedIn returns a test for the records that blocks bring: those of a version of the zone, or those among
// some records of another version.
func derivedIn(v *zone.Snapshot, others []zone.Record) func(zone.Record) bool {
	prefixes := make(map[zone.Name]bool)
	for _, r := range others {
		if numplan.IsBlockName(r.Owner) {
			prefixes[r.Owner.Parent().Lower()] = true
		}
	}
	return func(r zone.Record) bool {
		if r.Type == dns.TypeCNAME && numplan.IsStandIn(zone.RRset{Owner: r.Owner, Type: r.Type}.With(r.Data)) {
			return true
		}
		if !r.Owner.IsWildcard() || r.Type != dns.TypeNAPTR && r.Type != dns.TypeCNAME {
			return false
		}
		for above := r.Owner.Lower(); len(above) >= len(v.Origin()) && above != zone.Root; above = above.Parent() {
			if prefixes[above] {
				return true
			}
		}
		return !blocks.Covering(v, r.Owner.Parent()).Empty()
	}
}

// listRecords counts the records that are not the signer's, and converts the first few of them.
func listRecords(records []zone.Record, limit int) (listed []Record, count int) {
	listed = []Record{} // JSON would have null for a nil list.
	for _, r := range records {
		if zone.IsSignerType(r.Type) {
			continue
		}
		count++
		if count <= limit {
			listed = append(listed, RecordOf(r))
		}
	}
	return listed, count
}
