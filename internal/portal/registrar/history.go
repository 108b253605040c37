package registrar

import (
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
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
}

// Omitted counts the records that the lists lack.
func (d Difference) Omitted() int {
	return d.DeletedCount + d.AddedCount - len(d.Deleted) - len(d.Added)
}

// History returns a page of the changes that led to a version, newest first, and the cursor of the next
// page. A cursor is the serial of its page's first change. Each change lists at most maxRecords deleted
// records, and as many added ones.
func History(v *authority.Version, page Page, maxRecords int) (found []HistoryEntry, next string, err error) {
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
		found = append(found, historyEntryOf(entry, maxRecords))
	}
	return found, "", nil
}

func errNoVersion(serial uint32) error {
	return Errorf(NotFound, "the history has no version with the serial %d", serial)
}

func historyEntryOf(entry journal.Entry, maxRecords int) HistoryEntry {
	return HistoryEntry{
		Serial:     entry.Diff.To.Serial(),
		Previous:   entry.Diff.From.Serial(),
		Time:       entry.Time.UTC(),
		Who:        entry.Who,
		From:       entry.From,
		Why:        entry.Why,
		Urgent:     entry.Urgent,
		Difference: differenceOf(entry.Diff, maxRecords),
	}
}

func differenceOf(diff zone.Diff, maxRecords int) Difference {
	diff = diff.WithSOAs()
	var d Difference
	d.Deleted, d.DeletedCount = listRecords(diff.Deleted, maxRecords)
	d.Added, d.AddedCount = listRecords(diff.Added, maxRecords)
	return d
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
			listed = append(listed, recordOf(r))
		}
	}
	return listed, count
}
