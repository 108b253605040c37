package registrar

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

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
	edit := func(txn *zone.Txn) error {
		if err := when.check(ZoneTag(txn.Base())); err != nil {
			return err
		}
		return changes.apply(txn)
	}
	return r.write(a, z, zoneWrite{edit: edit, warnings: changes.allWarnings})
}

// Preview is what a change set would do.
type Preview struct {
	Difference
	Warnings []string
}

// Tag returns a text that changes with what the change set would do.
func (p Preview) Tag() string { return accounts.HashOf(fmt.Sprint(p.Difference)).Short() }

// PreviewChange says what Change would do to a version, apart from signing it and deriving records.
func (z *Zone) PreviewChange(v *zone.Snapshot, edits []Edit) (Preview, error) {
	changes, err := parseChangeSet(z, edits)
	if err != nil {
		return Preview{}, err
	}
	txn := v.Begin()
	if z.Blocks {
		txn.Overlook(numplan.IsStandIn)
	}
	if err := cmp.Or(changes.apply(txn), checkNewURIs(txn, nil)); err != nil {
		return Preview{}, err
	}
	txn.Overlook(nil)
	difference := Listing{Max: MaxChanges}.differenceOf(txn.Diff(), v)
	return Preview{Difference: difference, Warnings: changes.allWarnings()}, nil
}

// maxWarnings is how many warnings of each kind a change set gets.
const maxWarnings = 20

// A changeSet is edits that have been parsed. Their additions and deletions follow the rules of RFC 2136.
type changeSet struct {
	zone     *Zone
	request  *update.Request
	expected []zone.RRset
	// keepTTL has the RRsets that are added to or replaced with no TTL.
	keepTTL []zone.RRset
	// added has all the RRsets that are added to or replaced.
	added []zone.RRset

	// warnings is about the texts of the edits, and hiddenWarnings about their places in the zone.
	warnings       []string
	hiddenWarnings []string
}

func (c *changeSet) warn(text string) {
	if len(c.warnings) < maxWarnings {
		c.warnings = append(c.warnings, text)
	}
}

func (c *changeSet) allWarnings() []string { return slices.Concat(c.warnings, c.hiddenWarnings) }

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
	set, err := c.zone.parseRRset(e, c.warn)
	if err != nil {
		return err
	}
	if e.Op == "add" || e.Op == "replace" {
		c.added = append(c.added, set)
		if e.TTL == nil {
			c.keepTTL = append(c.keepTTL, set)
		}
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
func (z *Zone) parseRRset(e Edit, warn func(string)) (zone.RRset, error) {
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

	if !dns.IsFqdn(e.Name) && looksWholeOutside(e.Name, z.Origin) {
		warn(fmt.Sprintf("%s is not in the zone, and has no final dot, so it is taken for %s", e.Name, owner))
	}

	reader := dataReader{origin: z.Origin, set: set, warn: warn}
	for _, text := range e.Data {
		data, err := reader.read(text)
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
	if err := c.checkPlaces(txn); err != nil {
		return err
	}
	return c.restoreTTLs(txn)
}

// checkPlaces refuses added records that the rules of updates have dropped, and warns of those that the zone
// will not answer with.
func (c *changeSet) checkPlaces(txn *zone.Txn) error {
	c.hiddenWarnings = nil
	after := txn.Snapshot()
	for _, set := range c.added {
		if set.Empty() {
			continue
		}
		what := zone.Describe(set.Owner, set.Type)
		if set.Type == dns.TypeDS && after.Get(set.Owner, dns.TypeNS).Empty() {
			return Errorf(Invalid, "%s: a DS needs a delegation; add the NS records of that name too", what)
		}
		mayBeGlue := set.Type == dns.TypeA || set.Type == dns.TypeAAAA
		if !mayBeGlue && after.Hidden(set.Owner) && len(c.hiddenWarnings) < maxWarnings {
			const problem = ": it lies below a delegation or a DNAME, and is not served"
			c.hiddenWarnings = append(c.hiddenWarnings, what+problem)
		}
	}
	return nil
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
