package registrar

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Number is a number or a block in its zone.
type Number struct {
	numplan.Subject
	Zone *Zone
	// Records is the subject's own NAPTR set, or its CNAME to a route. It has its owner's name even if it
	// is empty.
	Records zone.RRset
	// Inherited is set only for a subject that has been asked for by itself.
	Inherited Inheritance
}

// Tag returns the tag of the records, for a Condition. It is empty if there are none.
func (n Number) Tag() string {
	return rrsetTag(n.Records)
}

// Has reports whether the number's records have exactly this RDATA.
func (n Number) Has(records []string) bool {
	set := zone.RRset{Type: dns.TypeNAPTR}
	for _, data := range records {
		set = set.With(data)
	}
	return set.Packed() == n.Records.Packed()
}

// Route returns the route that the number names in place of services, or none.
func (n Number) Route() numplan.Route {
	return numplan.RouteOf(n.Records, n.Zone.Origin)
}

// NAPTRs returns the number's own services as records. There are none if it names a route.
func (n Number) NAPTRs() zone.RRset {
	if n.Records.Type != dns.TypeNAPTR {
		return zone.RRset{}
	}
	return n.Records
}

func entryRecords(z *zone.Snapshot, name zone.Name) zone.RRset {
	return numplan.EntryRecords(z.Node(name), z.Origin())
}

// Services describes the records, best first. It never returns nil.
func (n Number) Services() []numplan.Service {
	services := []numplan.Service{}
	for r := range n.NAPTRs().Records() {
		services = append(services, n.Service(r))
	}
	return services
}

// Number returns a subject with its own records, of which there may be none.
func (r *Registrar) Number(a Actor, s numplan.Subject) (Number, error) {
	z, name, err := r.locate(a, s)
	if err != nil {
		return Number{}, err
	}
	v, err := z.Version()
	if err != nil {
		return Number{}, err
	}
	return z.numberAt(v.Snapshot, s, name), nil
}

func (z *Zone) numberAt(v *zone.Snapshot, s numplan.Subject, name zone.Name) Number {
	n := Number{Subject: s, Zone: z, Records: entryRecords(v, name)}
	n.Inherited = n.inheritanceOf(v)
	return n
}

// MakeRecords returns the RDATA that services make for a subject, as SetNumber takes it.
func MakeRecords(s numplan.Subject, services ...numplan.Service) ([]string, error) {
	var all []string
	for _, service := range services {
		if err := checkTypedURI(service.URI); err != nil {
			return nil, invalid(err)
		}
		records, err := s.Records(service)
		if err != nil {
			return nil, invalid(err)
		}
		all = append(all, records...)
	}
	if err := numplan.CheckOneRoutingNumber(all); err != nil {
		return nil, invalid(err)
	}
	return all, nil
}

var removePlaceholders = strings.NewReplacer(numplan.NumberPlaceholder, "", numplan.DigitsPlaceholder, "")

// checkTypedURI refuses an unsafe URI before a record is made of it. Every record is checked when it is
// written, but a URI with ${x} would fail before that, and with a message about its braces.
func checkTypedURI(uri string) error {
	if !strings.Contains(uri, ":") {
		return nil
	}
	return safeuri.Check(removePlaceholders.Replace(strings.TrimSpace(uri)))
}

// SetNumber gives a subject the NAPTR records that have the given RDATA, in the place of its records or its
// route. A nil TTL keeps the one that the subject has.
func (r *Registrar) SetNumber(
	a Actor, s numplan.Subject, records []string, ttl *uint32, when Condition,
) (accounts.Outcome, error) {
	return r.setEntry(a, s, ttl, when, func(*Zone) (zone.RRset, error) {
		return serviceSet(records)
	})
}

// serviceSet returns the NAPTR records with some RDATA, with no owner and no TTL yet.
func serviceSet(records []string) (zone.RRset, error) {
	if len(records) > numplan.MaxServices {
		return zone.RRset{}, Errorf(Invalid, "a number has at most %d services", numplan.MaxServices)
	}
	set := zone.RRset{Type: dns.TypeNAPTR}
	for _, data := range records {
		set = set.With(data)
	}
	return set, nil
}

// SetRoute is like SetNumber, but has the subject name one of its zone's routes.
func (r *Registrar) SetRoute(
	a Actor, s numplan.Subject, routeName string, ttl *uint32, when Condition,
) (accounts.Outcome, error) {
	if !a.IsStaff() {
		return accounts.Outcome{}, ErrScope
	}
	return r.setEntry(a, s, ttl, when, func(z *Zone) (zone.RRset, error) {
		_, target, err := z.parseRoute(routeName)
		return numplan.Alias("", 0, target), err
	})
}

// setEntry gives a subject the records that a function makes for its zone, with no owner and no TTL yet.
func (r *Registrar) setEntry(
	a Actor, s numplan.Subject, ttl *uint32, when Condition, makeRecords func(*Zone) (zone.RRset, error),
) (accounts.Outcome, error) {
	z, name, err := r.locate(a, s)
	if err != nil {
		return accounts.Outcome{}, err
	}
	set, err := makeRecords(z)
	if err := cmp.Or(err, checkTTL(ttl)); err != nil {
		return accounts.Outcome{}, err
	}
	set.Owner = name

	var inherited Inheritance
	edit := func(txn *zone.Txn) error {
		// The holder's account is checked only now, since the change may have waited for its batch.
		if err := r.checkHolderIsCurrent(a); err != nil {
			return err
		}
		old := entryRecords(txn.Base(), name)
		if err := when.check(rrsetTag(old)); err != nil {
			return err
		}
		if set.Empty() {
			txn.DeleteRRset(name, old.Type)
			return nil
		}

		if err := z.checkCanServe(txn.Base(), s, name); err != nil {
			return err
		}
		if set.Type == dns.TypeCNAME {
			if err := checkRoute(txn.Base(), s, set); err != nil {
				return invalid(err)
			}
		}
		set.TTL = chooseTTL(ttl, old)
		inherited = z.numberAt(txn.Base(), s, name).Inherited
		return numplan.Store(txn, set)
	}
	return r.write(a, z, zoneWrite{edit: edit, isKnown: inherited.has})
}

// checkRoute returns an error unless a subject can have a CNAME to a route, and the route exists.
func checkRoute(z *zone.Snapshot, s numplan.Subject, alias zone.RRset) error {
	if entryRecords(z, zone.Name(alias.First().Data)).Empty() {
		return fmt.Errorf("%s has no route %q", z.Origin(), numplan.RouteOf(alias, z.Origin()))
	}
	return numplan.CheckRoomForRoute(z.Node(alias.Owner), s)
}

// chooseTTL returns the TTL that is given, or else that of the old records, or else the default.
func chooseTTL(given *uint32, old zone.RRset) uint32 {
	switch {
	case given != nil:
		return *given
	case !old.Empty():
		return old.TTL
	default:
		return numplan.DefaultTTL
	}
}

// RemoveNumber deletes the records of a subject, and its account if that belongs to the same zone.
func (r *Registrar) RemoveNumber(a Actor, s numplan.Subject, when Condition) (accounts.Outcome, error) {
	if !a.IsStaff() {
		return accounts.Outcome{}, ErrScope
	}
	outcome, err := r.SetNumber(a, s, nil, nil, when)
	if err != nil {
		return outcome, err
	}

	// The second write needs a receipt of its own, or it would pass for a retry of the first.
	if a.Key != "" {
		a.Key = accounts.HashOf(string(a.Key), "account")
	}
	_, err = r.writeAccounts(a, func(tx *accounts.Tx) error {
		if account, found := tx.View().Account(s); found && account.Zone == outcome.Zone {
			tx.DeleteAccount(s)
			r.note(tx, a, accounts.AccountRemoved, s.String())
		}
		return nil
	})
	return outcome, err
}

// Numbers returns a page of the actor's numbers and blocks inside a block, zone by zone, and the cursor
// of the next page. The zero block stands for all numbers.
func (r *Registrar) Numbers(a Actor, block numplan.Subject, page Page) (found []Number, next string, err error) {
	block, err = a.listablePart(block)
	if err != nil {
		return nil, "", err
	}
	search := numberSearch{block: block, limit: page.Limit}

	// A cursor has the ID of a zone and a name in it.
	firstZone, firstName, _ := strings.Cut(page.Cursor, " ")
	for _, z := range r.Zones(a) {
		if z.ID < firstZone {
			continue
		}
		if z.ID > firstZone {
			firstName = ""
		}
		stoppedAt, err := search.scanZone(z, firstName)
		if err != nil {
			return nil, "", err
		}
		if stoppedAt != "" {
			return search.found, z.ID + " " + stoppedAt.String(), nil
		}
	}
	return search.found, "", nil
}

// A numberSearch fills one page with the numbers of a block.
type numberSearch struct {
	block   numplan.Subject
	limit   int
	scanned int // How many names it has looked at, in all zones.
	found   []Number
}

// scanZone collects a zone's numbers, from the name in a cursor on. If the page ends before the zone
// does, it returns the first name that it has not looked at.
func (search *numberSearch) scanZone(z *Zone, cursor string) (stoppedAt zone.Name, err error) {
	top, ok := z.subtreeOf(search.block)
	if !ok {
		return "", nil
	}
	v, err := z.Version()
	if err != nil {
		return "", err
	}
	first, err := z.parseCursor(cursor)
	if err != nil {
		return "", err
	}

	for node := range v.Subtree(top, first) {
		if search.scanned == maxScannedNames || len(search.found) == search.limit {
			return node.Owner, nil
		}
		search.scanned++
		set := numplan.EntryRecords(node, z.Origin)
		if set.Empty() || node.Owner.IsWildcard() {
			continue
		}
		if s, ok := z.Trees.Find(node.Owner); ok && inBlock(s, search.block) {
			search.found = append(search.found, Number{Subject: s, Zone: z, Records: set})
		}
	}
	return "", nil
}
