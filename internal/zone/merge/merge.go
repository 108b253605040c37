// Package merge applies an edit of a zone file to a zone that has had updates since the file was
// last loaded. It does no I/O.
//
// [Between] finds the edit, which is the records that the file has lost and gained, and [Edit.Apply]
// makes it in the live zone. The edit is the later change, so it wins where both cannot hold. All
// other updates stay. For a file that is signed elsewhere, [ApplySigned] takes the place of both.
package merge

import (
	"fmt"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Edit is the difference between two versions of a zone file.
type Edit struct {
	oldSOA zone.Record
	newSOA zone.Record
	sets   []setEdit // These are all RRsets that differ, except the SOA.
}

// A setEdit is an RRset as the file had it and as the file has it now. Either may be empty.
type setEdit struct {
	old zone.RRset
	now zone.RRset
}

// Conflict is an RRset that both the edit and an update have changed.
type Conflict struct {
	Owner zone.Name
	Type  uint16
	// Lost has the records from updates that had to give way to the edit.
	Lost []zone.Record
}

// Between compares the file as it was with the file as it is now. It refuses an edit that brings in a
// zone.Fault. If signing is set, the server signs the zone, and the file's version of any records
// that belong to the signer is ignored.
func Between(old, now *zone.Snapshot, signing bool) (*Edit, error) {
	origin := now.Origin()
	e := &Edit{oldSOA: old.SOA(), newSOA: now.SOA()}
	for oldSet, newSet := range zone.Differences(old, now) {
		if fault, faulty := newSet.Fault(origin); faulty && oldSet.Empty() {
			return nil, fault
		}
		belongsToSigner := signing && zone.SignerOwns(newSet.Owner, newSet.Type, origin)
		if newSet.Type != dns.TypeSOA && !belongsToSigner {
			e.sets = append(e.sets, setEdit{old: oldSet, now: newSet})
		}
	}
	return e, nil
}

// Apply makes the edit in a transaction, which must be dropped after an error. It moves the serial
// only if the edit has raised it past that of the zone.
func (e *Edit) Apply(txn *zone.Txn) ([]Conflict, error) {
	// Deletions come first, so that no record which the file has lost is in the way of an addition.
	for _, s := range e.sets {
		for r := range s.old.Except(s.now) {
			txn.Delete(r)
		}
	}

	var conflicts []Conflict
	for _, s := range e.sets {
		lost, err := s.applyAdditions(txn)
		if err != nil {
			return nil, err
		}
		if lost != nil || s.wasUpdatedOtherwise(txn.Base()) {
			conflicts = append(conflicts, Conflict{Owner: s.now.Owner, Type: s.now.Type, Lost: lost})
		}
	}

	soaConflicts, err := e.applySOA(txn)
	if err != nil {
		return nil, err
	}
	if err := checkNameServers(txn); err != nil {
		return nil, err
	}
	return append(soaConflicts, conflicts...), nil
}

// wasUpdatedOtherwise reports whether the live zone has the RRset in a form that is neither of the
// file's two versions.
func (s setEdit) wasUpdatedOtherwise(live *zone.Snapshot) bool {
	set := live.Get(s.now.Owner, s.now.Type)
	return !sameRecords(set, s.old) && !sameRecords(set, s.now)
}

// sameRecords reports whether two RRsets have the same data and TTL, however they are spelled.
func sameRecords(a, b zone.RRset) bool {
	for range a.Except(b) {
		return false
	}
	return a.Len() == b.Len() && (a.Empty() || a.TTL == b.TTL)
}

// applyAdditions adds the records that the RRset has gained, and brings its TTL and spelling up to
// date. It returns the records that it had to displace.
func (s setEdit) applyAdditions(txn *zone.Txn) (lost []zone.Record, err error) {
	live := txn.Get(s.now.Owner, s.now.Type)
	added := slices.Collect(s.now.Except(s.old))
	switch {
	case added != nil:
		lost = makeRoomFor(txn, added[0])
	case !s.now.Empty() && !live.Empty():
		// Nothing is new, but adding any record again gives its RRset the new TTL and spelling.
		added = []zone.Record{live.First()}
	}

	ttl := s.mergedTTL(txn.Base())
	for _, r := range added {
		r.Owner = s.now.Owner
		r.TTL = ttl
		if err := txn.Add(r); err != nil {
			return nil, err
		}
	}
	return lost, nil
}

// mergedTTL returns the TTL that the RRset should get. If the edit has left the TTL alone, one that
// an update has set stays.
func (s setEdit) mergedTTL(live *zone.Snapshot) uint32 {
	updated := live.Get(s.now.Owner, s.now.Type)
	editKeepsTTL := !s.old.Empty() && s.old.TTL == s.now.TTL
	if editKeepsTTL && !updated.Empty() {
		return updated.TTL
	}
	return s.now.TTL
}

// makeRoomFor deletes the RRsets that cannot share their name with a record, and returns their
// records.
func makeRoomFor(txn *zone.Txn, r zone.Record) (lost []zone.Record) {
	for set := range txn.RRsets(r.Owner) {
		isOtherSingleton := set.Type == r.Type && zone.IsSingleton(r.Type) && set.First().Data != r.Data
		if zone.Conflicts(set.Type, r.Type) || isOtherSingleton {
			lost = slices.AppendSeq(lost, set.Records())
			txn.DeleteRRset(r.Owner, set.Type)
		}
	}
	return lost
}

// applySOA merges the SOA. The serial and the rest of the record are treated apart, since every
// update changes the serial.
func (e *Edit) applySOA(txn *zone.Txn) ([]Conflict, error) {
	live := txn.SOA()
	merged := live
	var conflicts []Conflict

	old := e.oldSOA.WithSerial(live.Serial())
	now := e.newSOA.WithSerial(live.Serial())
	if old != now {
		merged = now
		if live != old && live != now {
			conflicts = []Conflict{{Owner: live.Owner, Type: dns.TypeSOA, Lost: []zone.Record{live}}}
		}
	}

	serial := e.newSOA.Serial()
	if serial != e.oldSOA.Serial() && zone.SerialAfter(serial, live.Serial()) {
		merged = merged.WithSerial(serial)
	}
	return conflicts, txn.Replace(merged)
}

// checkNameServers returns an error if the zone's NS records have a fault that they did not have
// before the transaction.
func checkNameServers(txn *zone.Txn) error {
	known := txn.Base().NameServerFaults()
	for _, fault := range txn.Snapshot().NameServerFaults() {
		if !slices.Contains(known, fault) {
			return fmt.Errorf("together with the updates it would give %w", fault)
		}
	}
	return nil
}
