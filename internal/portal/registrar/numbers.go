package registrar

import (
	"cmp"
	"fmt"
	"math"
	"slices"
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
	Zone    *Zone
	Records zone.RRset // has its name even if it is empty
}

// Tag changes with the records. It is empty if there are none.
func (n Number) Tag() string { return tagOf(n.Records) }

func tagOf(set zone.RRset) string {
	if set.Empty() {
		return ""
	}
	return string(accounts.HashOf(fmt.Sprint(set.TTL), set.Packed())[:20])
}

// Has reports whether the number has just this RDATA.
func (n Number) Has(records []string) bool {
	set := zone.RRset{Type: dns.TypeNAPTR}
	for _, data := range records {
		set = set.With(data)
	}
	return set.Packed() == n.Records.Packed()
}

// Services lists the records, best first.
func (n Number) Services() []numplan.Service {
	services := []numplan.Service{}
	for r := range n.Records.Records() {
		services = append(services, n.Service(r))
	}
	return services
}

// Condition says whether a change may go ahead, from the tag of what it would replace.
// Nil always does.
type Condition func(tag string) bool

func (c Condition) check(tag string) error {
	if c != nil && !c(tag) {
		return Errorf(Changed, "someone else has changed this meanwhile, or it is not as the request expects")
	}
	return nil
}

// place returns the name of a subject, if that is in the zone.
func (z *Zone) place(s numplan.Subject) (zone.Name, bool) {
	if z.Trees[s.ID.Space()] == "" {
		return "", false
	}
	name, err := z.Trees.Name(s.ID, s.Block)
	return name, err == nil && name.Within(z.Origin)
}

// locate finds the innermost zone for a subject, among those of the actor.
func (r *Registrar) locate(a Actor, s numplan.Subject) (best *Zone, name zone.Name, err error) {
	if !a.reaches(s) {
		return nil, "", ErrScope
	}
	elsewhere := false
	for _, z := range r.zones {
		own, fits := z.place(s)
		switch {
		case !fits:
		case !a.reachesZone(z.ID):
			elsewhere = true
		case best == nil || best.Secondary && !z.Secondary || z.Origin != best.Origin && z.Origin.Within(best.Origin):
			best, name = z, own
		}
	}
	switch {
	case best != nil:
		return best, name, nil
	case elsewhere:
		return nil, "", ErrScope
	}
	return nil, "", Errorf(Outside, "%s is in none of this server's live zones", s)
}

// Number returns a subject's own records, of which there may be none.
func (r *Registrar) Number(a Actor, s numplan.Subject) (Number, error) {
	z, name, err := r.locate(a, s)
	if err != nil {
		return Number{}, err
	}
	v, err := z.Version()
	if err != nil {
		return Number{}, err
	}
	return Number{s, z, v.Get(name, dns.TypeNAPTR)}, nil
}

// accepts returns an error if the zone would not answer with a subject's records.
func (z *Zone) accepts(now *zone.Snapshot, s numplan.Subject, name zone.Name) error {
	if s.Block && !z.Blocks {
		return Errorf(Invalid, "%s has no blocks; that needs blocks in its enum stanza", z.ID)
	}
	if s.Block {
		name = name.Parent()
	}
	if err := numplan.CheckPlace(now, s.ID, name); err != nil {
		return invalid(err)
	}
	return nil
}

// Records makes the RDATA of services.
func Records(s numplan.Subject, services ...numplan.Service) (all []string, err error) {
	for _, service := range services {
		// Checked as typed too, for a better message than its braces would get.
		if uri := strings.NewReplacer("{number}", "", "{digits}", "").Replace(strings.TrimSpace(service.URI)); strings.Contains(service.URI, ":") {
			if err := safeuri.Check(uri); err != nil {
				return nil, invalid(err)
			}
		}
		records, err := s.Records(service)
		if err != nil {
			return nil, invalid(err)
		}
		all = append(all, records...)
	}
	return all, nil
}

// SetNumber replaces the records of a subject. A nil TTL keeps the one that it has.
func (r *Registrar) SetNumber(a Actor, s numplan.Subject, records []string, ttl *uint32, when Condition) (accounts.Outcome, error) {
	z, name, err := r.locate(a, s)
	switch {
	case err != nil:
		return accounts.Outcome{}, err
	case len(records) > numplan.MaxServices:
		return accounts.Outcome{}, Errorf(Invalid, "a number has at most %d services", numplan.MaxServices)
	case ttl != nil && *ttl > math.MaxInt32:
		return accounts.Outcome{}, Errorf(Invalid, "a TTL is at most %d", math.MaxInt32)
	}
	return r.write(a, z, func(txn *zone.Txn) error {
		old := txn.Get(name, dns.TypeNAPTR)
		// The account is looked at only now, since the change may have waited for its batch.
		if err := cmp.Or(r.checkHolder(a), when.check(tagOf(old))); err != nil {
			return err
		}
		record := zone.Record{Owner: name, Type: dns.TypeNAPTR, TTL: numplan.DefaultTTL}
		if ttl != nil {
			record.TTL = *ttl
		} else if !old.Empty() {
			record.TTL = old.TTL
		}
		txn.DeleteRRset(name, dns.TypeNAPTR)
		for _, record.Data = range records {
			if err := cmp.Or(z.accepts(txn.Base(), s, name), txn.Add(record)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Registrar) checkHolder(a Actor) error {
	if a.Holder == nil {
		return nil
	}
	switch now, ok := r.Accounts.View().Account(a.Holder.Subject); {
	case !ok || now.Password != a.Holder.Password:
		return ErrScope
	case !now.Validated(r.Now()):
		return Errorf(Lapsed, "the ownership of %s was validated until %s", now.Subject, now.ValidUntil)
	}
	return nil
}

// RemoveNumber deletes the records of a subject, and its account.
func (r *Registrar) RemoveNumber(a Actor, s numplan.Subject, when Condition) (accounts.Outcome, error) {
	if a.Holder != nil {
		return accounts.Outcome{}, ErrScope
	}
	outcome, err := r.SetNumber(a, s, nil, nil, when)
	if err != nil {
		return outcome, err
	}
	if a.Key != "" {
		a.Key = accounts.HashOf(string(a.Key), "account")
	}
	_, err = r.store(a, func(tx *accounts.Tx) error {
		if account, ok := tx.View().Account(s); ok && account.Zone == outcome.Zone {
			tx.DeleteAccount(s)
		}
		return nil
	})
	return outcome, err
}

// top returns the name in a zone below which all of a block lies.
func (z *Zone) top(block numplan.Subject) (zone.Name, bool) {
	if block == (numplan.Subject{}) || z.Trees[block.ID.Space()] == "" {
		return z.Origin, block == numplan.Subject{} && len(z.Trees) > 0
	}
	name, err := z.Trees.Name(block.ID, false)
	if err == nil && z.Origin.Within(name) {
		return z.Origin, true
	}
	return name, err == nil && name.Within(z.Origin)
}

// narrower returns the part of a block that the actor reaches. The zero block is everything.
func (a Actor) narrower(block numplan.Subject) (numplan.Subject, error) {
	switch none := (numplan.Subject{}); {
	case a.Holder != nil:
	case a.Scope.Prefix == none || block != none && block.Within(a.Scope.Prefix):
		return block, nil
	case block == none || a.Scope.Prefix.Within(block):
		return a.Scope.Prefix, nil
	}
	return block, ErrScope
}

// Numbers lists the numbers and blocks inside a block, zone by zone.
func (r *Registrar) Numbers(a Actor, block numplan.Subject, page Page) (found []Number, next string, err error) {
	block, err = a.narrower(block)
	if err != nil {
		return nil, "", err
	}
	firstZone, cursor, _ := strings.Cut(page.Cursor, " ")
	budget := MaxScan
	for _, z := range slices.DeleteFunc(r.Zones(a), func(z *Zone) bool { return z.ID < firstZone }) {
		top, related := z.top(block)
		if !related {
			continue
		} else if z.ID != firstZone {
			cursor = ""
		}
		v, errVersion := z.Version()
		first, errCursor := z.cursor(cursor)
		if err := cmp.Or(errVersion, errCursor); err != nil {
			return nil, "", err
		}
		for n := range v.Subtree(top, first) {
			budget--
			if budget < 0 || len(found) == page.Limit {
				return found, z.ID + " " + n.Owner.String(), nil
			}
			set := n.Get(dns.TypeNAPTR)
			if set.Empty() || n.Owner.IsWildcard() {
				continue
			}
			if s, ok := z.Trees.Find(n.Owner); ok && (block == numplan.Subject{} || s.Within(block)) {
				found = append(found, Number{s, z, set})
			}
		}
	}
	return found, "", nil
}
