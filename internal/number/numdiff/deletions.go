package numdiff

import (
	"errors"
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// ErrTooManyDeletions is the refusal of a sync that is over its MaxDelete.
var ErrTooManyDeletions = errors.New("the sync would delete too much")

func deletionOf(s numplan.Subject, old zone.RRset) Change {
	return Change{Subject: s, Old: old, New: zone.RRset{Owner: old.Owner, Type: dns.TypeNAPTR}}
}

// findDeletions finds the entries that rows delete and, for a sync, all others that the table lacks.
func (d *Diff) findDeletions() error {
	t := &d.target
	if t.Sync {
		return d.findMissingEntries()
	}
	for entry := range d.table.Deleted.Entries() {
		entry.Subject = t.narrowed(entry.Subject)
		if !t.Covers(entry.Subject) || d.has(entry.Subject) {
			continue
		}
		name, err := t.place(entry)
		if err != nil {
			return err
		}
		if old := t.stored(name); t.Zone == nil || !old.Empty() {
			d.deletions = append(d.deletions, deletionOf(entry.Subject, old))
		} else {
			d.Same++
		}
	}
	d.Deleted = len(d.deletions)
	return nil
}

// findMissingEntries walks through the zone. It passes over all that an export would leave out.
func (d *Diff) findMissingEntries() error {
	t := &d.target
	total := 0
	for node, hidden := range t.Zone.Nodes() {
		if hidden || node.Owner.IsWildcard() {
			continue
		}
		old := numplan.EntryRecords(node, t.Origin)
		isDelegation := node.Owner != t.Zone.Origin() && !node.Get(dns.TypeNS).Empty()
		if old.Empty() || isDelegation {
			continue
		}
		subject, isEntry := t.Trees.Find(node.Owner)
		if !isEntry || !t.Covers(subject) || (subject.Block && t.KeepBlocks) {
			continue
		}
		if d.has(subject) {
			total++
		} else if numfile.IsWritable(subject) {
			total++
			d.deletions = append(d.deletions, deletionOf(subject, old))
		}
	}

	d.Deleted = len(d.deletions)
	if numfile.IsOverPercent(d.Deleted, total, t.MaxDelete) {
		return fmt.Errorf("%w: the files lack %d of the %d entries, such as %s, and the limit is %v%%",
			ErrTooManyDeletions, d.Deleted, total, d.deletions[0].Subject, t.MaxDelete)
	}
	return nil
}

// findDeletedRoutes finds the routes that rows delete. A sync of the whole zone also deletes those that the
// table lacks, if that defines any, and unless something still names them.
func (d *Diff) findDeletedRoutes() error {
	t := &d.target
	isDefined := make(map[string]bool)
	for route := range d.table.Routes() {
		isDefined[route.Key()] = true
	}
	isDeleted := make(map[string]bool)
	for route := range d.table.Deleted.Routes() {
		isDeleted[route.Key()] = true
	}
	syncsRoutes := t.Sync && len(t.Prefixes) == 0 && len(isDefined) > 0
	if len(isDeleted) == 0 && !syncsRoutes {
		return nil
	}
	if t.Zone == nil {
		return errors.New("deleting a route needs the right to transfer the zone")
	}

	isNamed := d.routesThatStayNamed()
	for route, old := range numplan.RoutesIn(t.Zone) {
		switch key := route.Key(); {
		case isDeleted[key] && isNamed[key]:
			return fmt.Errorf("the route %q cannot be deleted, since entries still name it", route)
		case isDeleted[key], syncsRoutes && !isDefined[key] && !isNamed[key]:
			c := deletionOf(numplan.Subject{}, old)
			c.Route = route
			d.deletedRoutes = append(d.deletedRoutes, c)
			d.Deleted++
		}
	}
	return nil
}

// routesThatStayNamed returns the keys of the routes that some CNAME leads to after all changes.
func (d *Diff) routesThatStayNamed() map[string]bool {
	t := &d.target
	isNamed := make(map[string]bool)
	for entry := range d.entries() {
		isNamed[entry.Route.Key()] = true
	}
	goes := make(map[zone.Name]bool)
	for _, c := range d.deletions {
		goes[c.Old.Owner.Lower()] = true
	}

	derived := blocks.IndexOf(t.Zone)
	for node := range t.Zone.Nodes() {
		alias := node.Get(dns.TypeCNAME)
		if !numplan.LeadsToRoute(alias, t.Origin) || goes[node.Owner] || derived.IsDerived(alias) {
			continue
		}
		if subject, isEntry := t.Trees.Find(node.Owner); !isEntry || !t.Covers(subject) || !d.has(subject) {
			isNamed[numplan.RouteOf(alias, t.Origin).Key()] = true
		}
	}
	return isNamed
}
