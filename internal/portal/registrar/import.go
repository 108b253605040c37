package registrar

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// An import is one change, for which all other changes of its zone wait. So it has limits.
const (
	MaxImportBytes   = 16 << 20
	MaxImportEntries = 100_000
)

// maxListed is how many faults, and how many entries, a plan lists for its preview.
const maxListed = 100

// Upload is a number table for one zone.
type Upload struct {
	Zone    string // The zone's ID.
	Name    string // The file's name, for messages.
	Region  string // That of phone numbers without a plus sign.
	Content []byte

	Layout numfile.Layout
	// Syntax is how a fault spells the layout that it suggests.
	Syntax           numfile.Syntax
	RangesAsPrefixes bool
	numdiff.Options
}

// ImportPlan is what an upload would do to its zone.
type ImportPlan struct {
	// Faults has the first few of FaultCount faults. A plan with any cannot be carried out.
	Faults     []string
	FaultCount int
	Warnings   []string

	numdiff.Counts
	// Samples has the first few changes.
	Samples []Replacement
	// Tag changes with the upload, and with the records that it would replace.
	Tag string

	zone    *Zone
	changes []numdiff.Change
}

// Replacement is an entry or a route whose records are to change.
type Replacement struct {
	// Defines is the route, if it is one. Both numbers then have the subject numplan.AnyNumber.
	Defines numplan.Route
	Old     Number
	New     Number
}

// Services describes the new records.
func (r Replacement) Services() []numplan.Service { return r.New.Services() }

// PrepareImport works out what an upload would do, and changes nothing. The faults of the table are
// part of the plan, and no error.
func (r *Registrar) PrepareImport(a Actor, u Upload) (*ImportPlan, error) {
	z, current, err := r.zoneForTable(a, u.Zone)
	if err != nil {
		return nil, err
	}
	if u.Prefixes == nil && u.Sync && !a.scope.Prefix.IsZero() {
		u.Prefixes = []numplan.Subject{a.scope.Prefix}
	}
	if slices.ContainsFunc(u.Prefixes, func(prefix numplan.Subject) bool { return !a.reaches(prefix) }) {
		return nil, ErrScope
	}

	p := planner{registrar: r, actor: a, plan: &ImportPlan{zone: z}}
	target := &numdiff.Target{Options: u.Options, Origin: z.Origin, Trees: z.Trees, Zone: current, Allow: p.allow}
	if err := p.compare(u, target); err != nil && !errors.Is(err, numfile.ErrBadRows) {
		p.addFault(err)
	}
	return p.plan, nil
}

// zoneForTable returns a zone and its current version, if the actor may import and export numbers there.
func (r *Registrar) zoneForTable(a Actor, id string) (*Zone, *zone.Snapshot, error) {
	if !a.IsStaff() {
		return nil, nil, ErrScope
	}
	z, err := r.zoneInScope(a, id)
	if err != nil {
		return nil, nil, err
	}
	v, err := z.Version()
	if err != nil {
		return nil, nil, err
	}
	return z, v.Snapshot, nil
}

// countEntries returns how many entries a table can make or delete, where each number of a range is one.
func countEntries(table *numfile.Table) uint64 {
	listed := table.Counts.Numbers + table.Counts.Blocks + table.Deleted.Counts.Numbers + table.Deleted.Counts.Blocks
	return uint64(listed) + table.NumbersInRanges() + table.Deleted.NumbersInRanges()
}

// A planner fills in an ImportPlan.
type planner struct {
	registrar *Registrar
	actor     Actor
	plan      *ImportPlan
}

// compare reads an upload, and finds what it changes. It adds the faults of rows to the plan, and returns
// any other.
func (p planner) compare(u Upload, target *numdiff.Target) error {
	table, err := numfile.Load(numfile.Source{
		Files:            []string{u.Name},
		Readers:          map[string]io.Reader{u.Name: bytes.NewReader(u.Content)},
		MaxUnpacked:      MaxImportBytes,
		Layout:           u.Layout,
		Syntax:           u.Syntax,
		Region:           u.Region,
		RangesAsPrefixes: u.RangesAsPrefixes,
		CheckEntry:       target.Check,
		CheckRule:        safeuri.CheckRule,
		HasRoute:         target.HasRoute,
		Report:           p.addFault,
	})
	if err != nil {
		return err
	}
	if countEntries(table) > MaxImportEntries {
		return fmt.Errorf("%s has more than %d numbers; split it, or use waypost import", u.Name, MaxImportEntries)
	}
	diff, err := target.Compare(table)
	if err != nil {
		return err
	}
	if diff.Deleted > MaxImportEntries {
		return fmt.Errorf("the sync would delete more than %d entries; use waypost import", MaxImportEntries)
	}
	return p.take(diff)
}

// allow returns an error unless the actor may import a subject, and the zone can have it.
func (p planner) allow(s numplan.Subject) error {
	z := p.plan.zone
	if !p.actor.reaches(s) {
		return fmt.Errorf("%s is outside the token's prefix", numplan.Subject{ID: s.ID})
	}
	name, fits := z.nameOf(s)
	if !fits {
		return fmt.Errorf("%s is outside the zone %s", s, z.ID)
	}
	if p.registrar.isServedByOthers(p.actor, z, name) {
		return fmt.Errorf("%s is served by a zone inside %s, which is not the token's", s, z.ID)
	}
	return z.checkHasBlocks(s)
}

func (p planner) addFault(err error) {
	p.plan.FaultCount++
	if p.plan.FaultCount <= maxListed {
		p.plan.Faults = append(p.plan.Faults, err.Error())
	}
}

// take puts the changes of a table into the plan.
func (p planner) take(diff *numdiff.Diff) error {
	plan := p.plan
	plan.Warnings = diff.Warnings
	plan.Counts = diff.Counts

	var tag accounts.Hash
	for c := range diff.Changes() {
		subject := c.Subject
		if c.Route != "" {
			if !p.actor.ownsZone(plan.zone) {
				return fmt.Errorf("the route %q is for the whole zone, and so outside the token's prefix", c.Route)
			}
			subject = numplan.AnyNumber
		}
		plan.changes = append(plan.changes, c)
		if len(plan.Samples) < maxListed {
			plan.Samples = append(plan.Samples, Replacement{
				Defines: c.Route,
				Old:     Number{Subject: subject, Zone: plan.zone, Records: c.Old},
				New:     Number{Subject: subject, Zone: plan.zone, Records: c.New},
			})
		}
		tag = accounts.HashOf(string(tag), string(c.New.Owner), rrsetTag(c.Old), rrsetTag(c.New))
	}
	plan.Tag = string(tag)
	return nil
}

// Import carries out a plan as one change, unless one of its entries has changed since it was prepared.
func (r *Registrar) Import(a Actor, plan *ImportPlan) (accounts.Outcome, error) {
	if !plan.isWithinRightsOf(a) {
		return accounts.Outcome{}, ErrScope
	}
	if plan.FaultCount > 0 {
		return accounts.Outcome{}, Errorf(Invalid, "%s", plan.Faults[0])
	}
	return r.writeZone(a, plan.zone, func(txn *zone.Txn) error {
		for _, c := range plan.changes {
			if rrsetTag(entryRecords(txn.Base(), c.New.Owner)) != rrsetTag(c.Old) {
				return Errorf(Changed, "someone else has changed %s meanwhile", c.Describe())
			}
			if err := numplan.Store(txn, c.New); err != nil {
				return err
			}
		}
		return nil
	})
}

// isWithinRightsOf reports whether an actor may make all the plan's changes. That always holds for the
// actor who has prepared it.
func (plan *ImportPlan) isWithinRightsOf(a Actor) bool {
	for _, c := range plan.changes {
		if !a.ownsZone(plan.zone) && (c.Route != "" || !a.reaches(c.Subject)) {
			return false
		}
	}
	return a.IsStaff() && a.reachesZone(plan.zone.ID)
}

// Export returns a function that writes the actor's numbers in a zone as a table. So a caller learns of
// a refusal before it starts a download.
func (r *Registrar) Export(a Actor, zoneID string) (write func(io.Writer) error, err error) {
	z, current, err := r.zoneForTable(a, zoneID)
	if err != nil {
		return nil, err
	}
	export := numfile.Export{Zone: current, Trees: z.Trees}
	if !a.ownsZone(z) {
		export.Wanted = a.reaches
	}
	return export.Write, nil
}
