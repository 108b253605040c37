package registrar

import (
	"slices"
	"strconv"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxRollbackBytes is the most that a rollback may delete and add.
const maxRollbackBytes = 64 << 20

// Difference is the records that a change deleted and added, without the signer's. The
// lists may be cut short.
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

func differenceOf(diff zone.Diff, most int) (d Difference) {
	list := func(records []zone.Record) (shown []Record, count int) {
		shown = []Record{}
		for _, r := range records {
			if zone.IsSignerType(r.Type) {
				continue
			}
			count++
			if count <= most {
				shown = append(shown, RecordOf(r))
			}
		}
		return shown, count
	}
	diff = diff.WithSOAs()
	d.Deleted, d.DeletedCount = list(diff.Deleted)
	d.Added, d.AddedCount = list(diff.Added)
	return d
}

// Change is an entry of a zone's history.
type Change struct {
	Serial   uint32    `json:"serial"`
	Previous uint32    `json:"previous_serial"`
	Time     time.Time `json:"time"`
	Who      string    `json:"who"`
	From     string    `json:"from"`
	Why      string    `json:"reason"`
	Urgent   bool      `json:"urgent"`
	Difference
}

func changeOf(e journal.Entry, most int) Change {
	return Change{e.Diff.To.Serial(), e.Diff.From.Serial(), e.Time.UTC(), e.Who, e.From, e.Why, e.Urgent, differenceOf(e.Diff, most)}
}

// ParseSerial reads a serial.
func ParseSerial(text string) (uint32, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, Errorf(Invalid, "%q is not a serial", text)
	}
	return uint32(n), nil
}

func noVersion(serial uint32) error {
	return Errorf(NotFound, "the history has no version with the serial %d", serial)
}

// History returns a page of changes, newest first, each with at most so many records in a
// list. The cursor is the serial of the first.
func History(v *authority.Version, page Page, most int) (found []Change, next string, err error) {
	serial := v.Serial()
	if page.Cursor != "" {
		serial, err = ParseSerial(page.Cursor)
		if err != nil {
			return nil, "", err
		}
	}
	entries, stored := v.HistoryAt(serial)
	if !stored {
		return nil, "", noVersion(serial)
	}
	for e, err := range entries {
		if err != nil {
			return nil, "", err
		} else if len(found) == page.Limit {
			return found, strconv.FormatUint(uint64(e.Diff.To.Serial()), 10), nil
		}
		found = append(found, changeOf(e, most))
	}
	return found, "", nil
}

// undo returns the difference that takes a version back to an earlier one. The zone's keys
// and signatures stay.
func undo(v *authority.Version, serial uint32) (zone.Diff, error) {
	entries, stored := v.HistorySince(serial)
	if !stored {
		return zone.Diff{}, noVersion(serial)
	}
	var sum zone.Condenser
	sum.Prepend(zone.Diff{From: v.SOA(), To: v.SOA()})
	signers := func(r zone.Record) bool {
		return bySigner(v.Snapshot, r) || zone.IsKeyType(r.Type) && r.Owner.Equal(v.Origin())
	}
	for e, err := range entries {
		if err != nil {
			return zone.Diff{}, err
		}
		e.Diff.Deleted, e.Diff.Added = slices.DeleteFunc(e.Diff.Deleted, signers), slices.DeleteFunc(e.Diff.Added, signers)
		sum.Prepend(e.Diff)
		if sum.Bytes() > maxRollbackBytes {
			return zone.Diff{}, Errorf(Invalid, "the versions differ by more than %d MiB; go back in several steps", maxRollbackBytes>>20)
		}
	}
	return sum.Diff().Reverse(), nil
}

// PreviewRollback says what Rollback would do now.
func PreviewRollback(v *authority.Version, serial uint32, most int) (Difference, error) {
	diff, err := undo(v, serial)
	if err != nil {
		return Difference{}, err
	}
	return differenceOf(diff, most), nil
}

// Rollback gives a zone the contents that it had with a serial, as a new change. An update
// of other RRsets that comes while this is worked out stays.
func (r *Registrar) Rollback(a Actor, z *Zone, serial uint32, when Condition) (accounts.Outcome, error) {
	v, err := z.Version()
	if err != nil {
		return accounts.Outcome{}, err
	}
	diff, err := undo(v, serial)
	if err != nil {
		return accounts.Outcome{}, err
	}
	then := v.Begin()
	if err := then.Apply(diff); err != nil {
		return accounts.Outcome{}, err
	}
	changes := then.Changes()
	return r.write(a, z, func(txn *zone.Txn) error {
		if err := when.check(ZoneTag(txn.Base())); err != nil {
			return err
		}
		for _, c := range changes {
			if err := restore(txn, c); err != nil {
				return err
			}
		}
		if err := txn.CheckNames(); err != nil {
			return invalid(err)
		}
		return nil
	})
}

// restore gives the RRsets that differ in c their records of c.To.
func restore(txn *zone.Txn, c zone.NameChange) error {
	for set := range c.From.RRsets() {
		if set.Type != dns.TypeSOA && !zone.IsSignerType(set.Type) && set != c.To.Get(set.Type) {
			txn.DeleteRRset(c.Owner, set.Type)
		}
	}
	for set := range c.To.RRsets() {
		if zone.IsSignerType(set.Type) || set == c.From.Get(set.Type) {
			continue
		}
		serial := txn.SOA().Serial()
		txn.DeleteRRset(c.Owner, set.Type)
		for r := range set.Records() {
			if r.Type == dns.TypeSOA {
				r = r.WithSerial(serial)
			}
			if err := txn.Add(r); err != nil {
				return err
			}
		}
	}
	return nil
}
