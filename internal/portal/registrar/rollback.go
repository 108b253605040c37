package registrar

import (
	"errors"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxRollbackBytes is the most that a rollback may delete and add.
const maxRollbackBytes = 64 << 20

// PreviewRollback says what Rollback would do to a version.
func PreviewRollback(v *authority.Version, serial uint32, listing Listing) (Difference, error) {
	diff, err := diffBackTo(v, serial)
	if err != nil {
		return Difference{}, err
	}
	return listing.differenceOf(diff, v.Snapshot), nil
}

// Rollback gives a zone the contents that it had with a serial, as a new change. The zone's keys and
// signatures stay, and so does an update of other RRsets that comes while the rollback is worked out.
func (r *Registrar) Rollback(a Actor, z *Zone, serial uint32, when Condition) (accounts.Outcome, error) {
	if !a.ownsZone(z) {
		return accounts.Outcome{}, ErrScope
	}
	v, err := z.Version()
	if err != nil {
		return accounts.Outcome{}, err
	}
	// Reading the history can take long, so it is done before the change enters the write path.
	changes, err := changesBackTo(v, serial)
	if err != nil {
		return accounts.Outcome{}, err
	}

	restore := func(txn *zone.Txn) error {
		if err := when.check(ZoneTag(txn.Base())); err != nil {
			return err
		}
		for _, change := range changes {
			if err := restoreName(txn, change); err != nil {
				return err
			}
		}
		if err := txn.CheckNames(); err != nil {
			return invalid(err)
		}
		return nil
	}

	// The rules would take a block's wildcards for the user's own where the block comes or goes.
	isOfBlock := func(change zone.NameChange) bool { return numplan.IsBlockName(change.Owner) }
	w := zoneWrite{
		edit:     restore,
		isKnown:  func(zone.Record) bool { return true },
		restores: slices.ContainsFunc(changes, isOfBlock),
	}
	outcome, err := r.write(a, z, w)
	if _, breaksRules := errors.AsType[*blocks.Error](err); breaksRules && !w.restores {
		// The version is from before the zone had its present rules.
		w.restores = true
		return r.write(a, z, w)
	}
	return outcome, err
}

// diffBackTo returns the difference that takes a version back to an earlier one, but for the zone's
// keys and signatures.
func diffBackTo(v *authority.Version, serial uint32) (zone.Diff, error) {
	entries, stored := v.HistorySince(serial)
	if !stored {
		return zone.Diff{}, errNoVersion(serial)
	}
	isDNSSEC := func(r zone.Record) bool {
		isApexKey := zone.IsKeyType(r.Type) && r.Owner.Equal(v.Origin())
		return isApexKey || isSignersRecord(v.Snapshot, r)
	}

	var sum zone.Condenser
	sum.Prepend(zone.Diff{From: v.SOA(), To: v.SOA()}) // The sum needs its SOAs even if no entry follows.
	for entry, err := range entries {
		if err != nil {
			return zone.Diff{}, err
		}
		entry.Diff.Deleted = slices.DeleteFunc(entry.Diff.Deleted, isDNSSEC)
		entry.Diff.Added = slices.DeleteFunc(entry.Diff.Added, isDNSSEC)
		sum.Prepend(entry.Diff)
		if sum.Bytes() > maxRollbackBytes {
			return zone.Diff{}, Errorf(Invalid,
				"the versions differ by more than %d MiB; go back in several steps", maxRollbackBytes>>20)
		}
	}
	return sum.Diff().Reverse(), nil
}

// changesBackTo is like diffBackTo, but returns each name that differs, with all its RRsets now and then.
func changesBackTo(v *authority.Version, serial uint32) ([]zone.NameChange, error) {
	diff, err := diffBackTo(v, serial)
	if err != nil {
		return nil, err
	}
	earlier := v.Begin()
	if err := earlier.Apply(diff); err != nil {
		return nil, err
	}
	return earlier.Changes(), nil
}

// restoreName replaces each RRset that differs between change.From and change.To with that of change.To.
// The SOA keeps its present serial.
func restoreName(txn *zone.Txn, change zone.NameChange) error {
	for set := range change.From.RRsets() {
		if set.Type != dns.TypeSOA && !zone.IsSignerType(set.Type) && set != change.To.Get(set.Type) {
			txn.DeleteRRset(change.Owner, set.Type)
		}
	}
	for set := range change.To.RRsets() {
		if zone.IsSignerType(set.Type) || set == change.From.Get(set.Type) {
			continue
		}
		serial := txn.SOA().Serial()
		txn.DeleteRRset(change.Owner, set.Type)
		for record := range set.Records() {
			if record.Type == dns.TypeSOA {
				record = record.WithSerial(serial)
			}
			if err := txn.Add(record); err != nil {
				return err
			}
		}
	}
	return nil
}
