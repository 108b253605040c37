package registrar

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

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
	// Op is add, replace or delete. Or it is expect, which fails the whole set unless the
	// name has just these records of the type beforehand.
	Op   string   `json:"op"`
	Name string   `json:"name"`
	Type string   `json:"type"`
	TTL  *uint32  `json:"ttl"`
	Data []string `json:"data"`
}

// ZoneTag changes with each version of a zone.
func ZoneTag(z *zone.Snapshot) string { return strconv.FormatUint(uint64(z.Serial()), 10) }

// parseLine reads no file and no second line, whatever its arguments are.
func parseLine(rrtype, data string) (dns.RR, error) { return parseLineIn(zone.Root, rrtype, data) }

func parseLineIn(origin zone.Name, rrtype, data string) (dns.RR, error) {
	if strings.ContainsAny(rrtype+data, "\r\n") || strings.ContainsAny(rrtype, " \t") || strings.TrimSpace(data) == "" {
		return nil, errors.New("the data of a record is one line")
	}
	parser := dns.NewZoneParser(strings.NewReader("@ 0 IN "+rrtype+" "+data+"\n"), origin.String(), "")
	rr, ok := parser.Next()
	if !ok {
		return nil, cmp.Or(parser.Err(), errors.New("there is no record"))
	}
	return rr, nil
}

// parse returns the edit's records as a set, which is empty if it has none.
func (z *Zone) parse(e Edit) (set zone.RRset, err error) {
	set.TTL = *cmp.Or(e.TTL, new(uint32(numplan.DefaultTTL)))
	if set.TTL > math.MaxInt32 {
		return set, fmt.Errorf("a TTL is at most %d", math.MaxInt32)
	}
	set.Owner, err = z.Name(e.Name)
	if err != nil {
		return set, err
	}
	set.Type, err = ParseType(e.Type)
	if err != nil {
		return set, err
	}
	for _, data := range e.Data {
		rr, err := parseLineIn(z.Origin, e.Type, data)
		if err != nil {
			return set, err
		}
		r, err := zone.FromRR(rr)
		if err != nil {
			return set, err
		}
		set = set.With(r.Data)
		if len(set.Packed()) > zone.MaxRRsetSize {
			return set, zone.ErrRRsetTooLarge
		}
	}
	return set, nil
}

// A changeSet is edits that have been read.
type changeSet struct {
	*update.Request
	expected []zone.RRset
	// keepTTL is the sets that were added to with no TTL.
	keepTTL []zone.RRset
}

func (c *changeSet) append(e Edit, set zone.RRset, origin zone.Name) (err error) {
	each := c.Add
	switch e.Op {
	case "expect":
		c.expected = append(c.expected, set)
		return nil
	case "add", "replace":
		if e.TTL == nil {
			c.keepTTL = append(c.keepTTL, set)
		}
		switch {
		case e.Op == "add" && set.Empty():
			return errors.New("there is no data to add")
		case e.Op == "add" || set.Type == dns.TypeSOA && !set.Empty():
		case set.Type == dns.TypeNS && set.Owner.Equal(origin):
			return errors.New("the zone's own NS set is never empty, so add the new records and then delete the old")
		default:
			err = c.DeleteRRset(set.Owner, set.Type)
		}
	case "delete":
		each = c.Delete
		if set.Empty() {
			return c.DeleteRRset(set.Owner, set.Type)
		}
	default:
		return fmt.Errorf("the op %q is not add, replace, delete or expect", e.Op)
	}
	for r := range set.Records() {
		err = cmp.Or(err, each(r))
	}
	return err
}

func (c *changeSet) apply(txn *zone.Txn) error {
	for _, want := range c.expected {
		has := txn.Get(want.Owner, want.Type)
		same := has.Len() == want.Len()
		for range want.Except(has) {
			same = false
		}
		if !same {
			return Errorf(Changed, "%s is not as expected", zone.Describe(want.Owner, want.Type))
		}
	}
	if err := c.Apply(txn); err != nil {
		return err
	}
	for _, set := range c.keepTTL {
		if old, now := txn.Base().Get(set.Owner, set.Type), txn.Get(set.Owner, set.Type); !old.Empty() && !now.Empty() {
			now.TTL = old.TTL
			if err := txn.Add(now.First()); err != nil {
				return err
			}
		}
	}
	return nil
}

// Change makes all the edits, in order and with one serial, or none.
func (r *Registrar) Change(a Actor, z *Zone, edits []Edit, when Condition) (accounts.Outcome, error) {
	c, count := &changeSet{Request: update.New(z.Origin)}, 0
	for i, e := range edits {
		count += max(1, len(e.Data))
		if count > MaxChanges {
			return accounts.Outcome{}, Errorf(Invalid, "a change set has at most %d records", MaxChanges)
		}
		set, err := z.parse(e)
		if err == nil {
			err = c.append(e, set, z.Origin)
		}
		if err != nil {
			return accounts.Outcome{}, Errorf(Invalid, "changes[%d]: %v", i, err)
		}
	}
	return r.write(a, z, func(txn *zone.Txn) error {
		if err := when.check(ZoneTag(txn.Base())); err != nil {
			return err
		}
		return c.apply(txn)
	})
}
