package registrar

import (
	"errors"
	"fmt"
	"math"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// MaxChanges is how many records one change set may name.
const MaxChanges = 50_000

// Edit is one step of a change set.
type Edit struct {
	// Op is add, replace, delete or expect. An expect fails the whole set unless, before the set, the
	// name has exactly these records of the type. A delete with no data deletes all of the type.
	Op   string `json:"op"`
	Name string `json:"name"`
	Type string `json:"type"`
	// TTL may be nil. An RRset then keeps the one that it has, and a new one gets the default.
	TTL *uint32 `json:"ttl"`
	// Data has the RDATA of each record, as in a zone file.
	Data []string `json:"data"`
}

// Change makes all the edits, in order and with one new serial, or none of them.
func (r *Registrar) Change(a Actor, z *Zone, edits []Edit, when Condition) (accounts.Outcome, error) {
	if !a.ownsZone(z) {
		return accounts.Outcome{}, ErrScope
	}
	changes, err := parseChangeSet(z, edits)
	if err != nil {
		return accounts.Outcome{}, err
	}
	return r.writeZone(a, z, func(txn *zone.Txn) error {
		if err := when.check(ZoneTag(txn.Base())); err != nil {
			return err
		}
		return changes.apply(txn)
	})
}

// A changeSet is edits that have been parsed. Their additions and deletions follow the rules of RFC 2136.
type changeSet struct {
	zone     *Zone
	request  *update.Request
	expected []zone.RRset
	// keepTTL has the RRsets that are added to or replaced with no TTL.
	keepTTL []zone.RRset
}

func parseChangeSet(z *Zone, edits []Edit) (*changeSet, error) {
	c := &changeSet{zone: z, request: update.New(z.Origin)}
	records := 0
	for i, e := range edits {
		records += max(1, len(e.Data))
		if records > MaxChanges {
			return nil, Errorf(Invalid, "a change set has at most %d records", MaxChanges)
		}
		if err := c.addEdit(e); err != nil {
			return nil, Errorf(Invalid, "changes[%d]: %v", i, err)
		}
	}
	return c, nil
}

func (c *changeSet) addEdit(e Edit) error {
	set, err := c.zone.parseRRset(e)
	if err != nil {
		return err
	}
	if e.TTL == nil && (e.Op == "add" || e.Op == "replace") {
		c.keepTTL = append(c.keepTTL, set)
	}

	switch e.Op {
	case "expect":
		c.expected = append(c.expected, set)
		return nil
	case "add":
		if set.Empty() {
			return errors.New("there is no data to add")
		}
		return forEachRecord(set, c.request.Add)
	case "replace":
		return c.replace(set)
	case "delete":
		if set.Empty() {
			return c.request.DeleteRRset(set.Owner, set.Type)
		}
		return forEachRecord(set, c.request.Delete)
	default:
		return fmt.Errorf("the op %q is not add, replace, delete or expect", e.Op)
	}
}

// replace makes the request delete an RRset and add the given records.
func (c *changeSet) replace(set zone.RRset) error {
	if set.Type == dns.TypeNS && set.Owner.Equal(c.zone.Origin) {
		return errors.New("the zone's own NS set is never empty, so add the new records and then delete the old")
	}
	// A new SOA takes the place of the old one by being added.
	if set.Type != dns.TypeSOA || set.Empty() {
		if err := c.request.DeleteRRset(set.Owner, set.Type); err != nil {
			return err
		}
	}
	return forEachRecord(set, c.request.Add)
}

// forEachRecord calls a function with each record of an RRset, until it fails.
func forEachRecord(set zone.RRset, do func(zone.Record) error) error {
	for record := range set.Records() {
		if err := do(record); err != nil {
			return err
		}
	}
	return nil
}

// checkTTL returns an error for a TTL that is given and too large.
func checkTTL(ttl *uint32) error {
	if ttl != nil && *ttl > math.MaxInt32 {
		return Errorf(Invalid, "a TTL is at most %d", math.MaxInt32)
	}
	return nil
}

// parseRRset returns the records that an edit names. If it has no data, the set has only an owner and a type.
func (z *Zone) parseRRset(e Edit) (zone.RRset, error) {
	if err := checkTTL(e.TTL); err != nil {
		return zone.RRset{}, err
	}
	owner, err := z.parseName(e.Name)
	if err != nil {
		return zone.RRset{}, err
	}
	rrtype, err := parseType(e.Type)
	if err != nil {
		return zone.RRset{}, err
	}
	set := zone.RRset{Owner: owner, Type: rrtype, TTL: numplan.DefaultTTL}
	if e.TTL != nil {
		set.TTL = *e.TTL
	}

	for _, text := range e.Data {
		data, err := z.parseData(set, text)
		if err != nil {
			return zone.RRset{}, err
		}
		set = set.With(data)
		if len(set.Packed()) > zone.MaxRRsetSize {
			return zone.RRset{}, zone.ErrRRsetTooLarge
		}
	}
	return set, nil
}

func (c *changeSet) apply(txn *zone.Txn) error {
	for _, want := range c.expected {
		if !sameRDATA(want, txn.Get(want.Owner, want.Type)) {
			return Errorf(Changed, "%s is not as expected", zone.Describe(want.Owner, want.Type))
		}
	}
	if err := c.request.Apply(txn); err != nil {
		return err
	}
	return c.restoreTTLs(txn)
}

// sameRDATA reports whether two RRsets have the same records, whatever their TTLs.
func sameRDATA(a, b zone.RRset) bool {
	for range a.Except(b) {
		return false
	}
	return a.Len() == b.Len()
}

// restoreTTLs gives back its old TTL to each RRset whose edit had none, and so brought the default.
func (c *changeSet) restoreTTLs(txn *zone.Txn) error {
	for _, set := range c.keepTTL {
		before := txn.Base().Get(set.Owner, set.Type)
		after := txn.Get(set.Owner, set.Type)
		if before.Empty() || after.Empty() {
			continue
		}
		// Adding any one record again sets the TTL of its whole RRset.
		after.TTL = before.TTL
		if err := txn.Add(after.First()); err != nil {
			return err
		}
	}
	return nil
}
