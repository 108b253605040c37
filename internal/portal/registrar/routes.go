package registrar

import (
	"cmp"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Route is a set of services that many numbers of a zone can name. Its subject is numplan.AnyNumber.
type Route struct {
	Name numplan.Route
	Number
}

// Routes returns a page of the zone's routes whose names start with a text, and the cursor of the next page.
func (z *Zone) Routes(v *zone.Snapshot, prefix string, page Page) (found []Route, next string, err error) {
	top := numplan.RoutesName(z.Origin)
	first := top
	if page.Cursor != "" {
		first, err = z.parseCursor(page.Cursor)
		if err != nil {
			return nil, "", err
		}
	}
	scanned := 0
	for node := range v.Subtree(top, first) {
		if scanned == maxScannedNames || len(found) == page.Limit {
			return found, node.Owner.String(), nil
		}
		scanned++
		set := node.Get(dns.TypeNAPTR)
		name, isRoute := numplan.RouteAt(set.Owner, z.Origin)
		if isRoute && !set.Empty() && strings.HasPrefix(foldForSearch(string(name)), foldForSearch(prefix)) {
			found = append(found, Route{Name: name, Number: Number{Subject: numplan.AnyNumber, Zone: z, Records: set}})
		}
	}
	return found, "", nil
}

// Route returns the route with a name. It has no records if the zone has no such route.
func (z *Zone) Route(v *zone.Snapshot, text string) (Route, error) {
	name, owner, err := z.parseRoute(text)
	if err != nil {
		return Route{}, err
	}
	set := v.Get(owner, dns.TypeNAPTR)
	if set.Empty() {
		set = zone.RRset{Owner: owner, Type: dns.TypeNAPTR}
	}
	return Route{Name: name, Number: Number{Subject: numplan.AnyNumber, Zone: z, Records: set}}, nil
}

func (z *Zone) parseRoute(text string) (route numplan.Route, owner zone.Name, err error) {
	route, err = numplan.ParseRoute(text)
	if err == nil {
		owner, err = route.Name(z.Origin)
	}
	if err != nil {
		return "", "", invalid(err)
	}
	return route, owner, nil
}

// DefineRoute gives a route the NAPTR records that have the given RDATA. With none, it deletes the route,
// unless some number still names it.
func (r *Registrar) DefineRoute(
	a Actor, z *Zone, name string, records []string, ttl *uint32, when Condition,
) (accounts.Outcome, error) {
	if !a.ownsZone(z) {
		return accounts.Outcome{}, ErrScope
	}
	_, owner, errName := z.parseRoute(name)
	set, errRecords := serviceSet(records)
	if err := cmp.Or(errName, errRecords, checkTTL(ttl)); err != nil {
		return accounts.Outcome{}, err
	}
	set.Owner = owner
	return r.writeZone(a, z, func(txn *zone.Txn) error {
		old := txn.Get(owner, dns.TypeNAPTR)
		if err := when.check(rrsetTag(old)); err != nil {
			return err
		}
		set.TTL = chooseTTL(ttl, old)
		return numplan.Store(txn, set)
	})
}
