// Package merge applies an edit of a zone file to a zone that has had updates
// since. It does no I/O.
//
// The edit is the records that the file has lost and gained. It is the later
// change, so it wins where both cannot hold; all other updates stay.
package merge

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Edit is the difference between two versions of a zone file.
type Edit struct {
	oldSOA, newSOA zone.Record
	sets           []setEdit
}

type setEdit struct{ old, now zone.RRset }

// Between compares the file as it was with the file as it is. It refuses an edit
// that brings in a zone.Fault. If the server signs the zone, what the file has of
// the signer's records is left out.
func Between(old, now *zone.Snapshot, signing bool) (*Edit, error) {
	e := &Edit{oldSOA: old.SOA(), newSOA: now.SOA()}
	for was, is := range zone.Differences(old, now) {
		if fault, faulty := is.Fault(now.Origin()); faulty && was.Empty() {
			return nil, fault
		}
		if is.Type != dns.TypeSOA && (!signing || !zone.SignerOwns(is.Owner, is.Type, now.Origin())) {
			e.sets = append(e.sets, setEdit{was, is})
		}
	}
	return e, nil
}

// Signed is the edit of a file that was signed elsewhere, or is no longer. No
// update can be merged with that, so the zone becomes the file.
func Signed(old, now *zone.Snapshot, txn *zone.Txn) error {
	live := txn.Base()
	for _, set := range zone.Differences(old, live) {
		if set.Type != dns.TypeSOA {
			return fmt.Errorf("the zone or the file is signed elsewhere, and %s is not as the file had it; with sign, the two can be merged",
				zone.Describe(set.Owner, set.Type))
		}
	}
	if !now.Signed() && !zone.SerialAfter(now.Serial(), live.Serial()) {
		return errors.New("the file has lost its signatures; if that is meant, raise its serial")
	}
	diff, _ := zone.Compare(live, now, math.MaxInt)
	if (diff.Added != nil || diff.Deleted != nil || diff.From != diff.To) && !zone.SerialAfter(now.Serial(), live.Serial()) {
		return fmt.Errorf("the file is signed, so its own serial must be later than %d", live.Serial())
	}
	return txn.Apply(diff)
}

// Conflict is an RRset that both the edit and an update have changed.
type Conflict struct {
	Owner zone.Name
	Type  uint16
	// Lost is the records from updates that had to give way.
	Lost []zone.Record
}

// Apply makes the edit in a transaction, which must be dropped after an error.
// It moves the serial only if the edit raised it past the zone's.
func (e *Edit) Apply(txn *zone.Txn) (conflicts []Conflict, err error) {
	before := txn.Base()
	// Deletions come first, so that the file's own records are in no addition's way.
	for _, s := range e.sets {
		for r := range s.old.Except(s.now) {
			txn.Delete(r)
		}
	}
	for _, s := range e.sets {
		lost, err := s.add(txn)
		if err != nil {
			return nil, err
		}
		if live := before.Get(s.now.Owner, s.now.Type); lost != nil || !sameRecords(live, s.old) && !sameRecords(live, s.now) {
			conflicts = append(conflicts, Conflict{s.now.Owner, s.now.Type, lost})
		}
	}
	soaConflicts, err := e.applySOA(txn)
	if err != nil {
		return nil, err
	}
	known := before.ServerFaults()
	for _, fault := range txn.Snapshot().ServerFaults() {
		if !slices.Contains(known, fault) {
			return nil, fmt.Errorf("together with the updates it would give %w", fault)
		}
	}
	return append(soaConflicts, conflicts...), nil
}

func sameRecords(a, b zone.RRset) bool {
	for range a.Except(b) {
		return false
	}
	return a.Len() == b.Len() && (a.Empty() || a.TTL == b.TTL)
}

// add adds what is new in the RRset, and returns the records that it displaced.
func (s setEdit) add(txn *zone.Txn) (lost []zone.Record, err error) {
	owner, rrtype := s.now.Owner, s.now.Type
	live, ttl := txn.Get(owner, rrtype), s.now.TTL
	if updated := txn.Base().Get(owner, rrtype); !updated.Empty() && !s.old.Empty() && s.old.TTL == s.now.TTL {
		ttl = updated.TTL
	}
	added := slices.Collect(s.now.Except(s.old))
	if added != nil {
		for set := range txn.RRsets(owner) {
			if zone.Conflicts(set.Type, rrtype) || set.Type == rrtype && zone.IsSingleton(rrtype) && set.First().Data != added[0].Data {
				lost = slices.AppendSeq(lost, set.Records())
				txn.DeleteRRset(owner, set.Type)
			}
		}
	} else if !s.now.Empty() && !live.Empty() {
		// Adding a record again gives its RRset the new TTL and spelling.
		added = []zone.Record{live.First()}
	}
	for _, r := range added {
		r.Owner, r.TTL = owner, ttl
		if err := txn.Add(r); err != nil {
			return nil, err
		}
	}
	return lost, nil
}

func (e *Edit) applySOA(txn *zone.Txn) (conflicts []Conflict, err error) {
	live := txn.SOA()
	serial, soa := live.Serial(), live
	if old, now := e.oldSOA.WithSerial(serial), e.newSOA.WithSerial(serial); old != now {
		soa = now
		if live != old && live != now {
			conflicts = []Conflict{{live.Owner, dns.TypeSOA, []zone.Record{live}}}
		}
	}
	if wanted := e.newSOA.Serial(); wanted != e.oldSOA.Serial() && zone.SerialAfter(wanted, serial) {
		serial = wanted
	}
	return conflicts, txn.Replace(soa.WithSerial(serial))
}
