package numdiff

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Change gives an entry or a route other records.
type Change struct {
	// Subject is what changes, unless that is a Route.
	Subject numplan.Subject
	Route   numplan.Route
	// Old and New both have the owner's name. Old is empty for an addition, and New for a deletion.
	Old zone.RRset
	New zone.RRset
}

// Describe names what changes, for a message.
func (c Change) Describe() string {
	if c.Route != "" {
		return fmt.Sprintf("the route %q", c.Route)
	}
	return c.Subject.String()
}

func (c Change) isSame() bool {
	for range c.New.Except(c.Old) {
		return false
	}
	return c.Old.Type == c.New.Type && c.Old.TTL == c.New.TTL && c.Old.Len() == c.New.Len()
}

// Counts counts entries and routes by what happens to them.
type Counts struct {
	New     int `json:"new"`
	Changed int `json:"changed"`
	Same    int `json:"same"`
	Deleted int `json:"deleted"`
}

// Pending counts the changes.
func (c Counts) Pending() int { return c.New + c.Changed + c.Deleted }

// Diff is what a table changes in a zone.
type Diff struct {
	Counts
	// Warnings says what is odd, but no reason to stop. It starts with the table's.
	Warnings []string
	// UsesRoutes is set if the table defines or names any.
	UsesRoutes bool

	target Target
	table  *numfile.Table

	routes []Change
	// stepOf has the step of each of the table's entries, or noStep if it is as it was. There can be many
	// millions, so their changes are made again when they are needed.
	stepOf []step
	// deletions has the entries to delete, and deletedRoutes the routes.
	deletions     []Change
	deletedRoutes []Change
}

// Compare returns the changes that a table makes.
func (t *Target) Compare(table *numfile.Table) (*Diff, error) {
	if t.Sync && t.Zone == nil {
		return nil, errors.New("a sync needs the right to transfer the zone")
	}
	d := &Diff{target: *t, table: table, Warnings: slices.Clone(table.Warnings)}
	for _, work := range []func() error{
		d.compareRoutes, d.compareEntries, d.checkNotCutOff, d.findDeletions, d.findDeletedRoutes,
	} {
		if err := work(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// count notes a change that is no deletion, and reports whether it has to be made.
func (d *Diff) count(c Change) (isPending bool) {
	switch {
	case c.Old.Empty():
		d.New++
	case c.isSame():
		d.Same++
		return false
	default:
		d.Changed++
	}
	return true
}

func (d *Diff) compareRoutes() error {
	for route, answer := range d.table.Routes() {
		d.UsesRoutes = true
		name, err := route.Name(d.target.Origin)
		if err != nil {
			return err
		}
		if c := (Change{Route: route, Old: d.target.stored(name), New: answer.RRset(name)}); d.count(c) {
			d.routes = append(d.routes, c)
		}
	}
	return nil
}

// entries yields the table's entries, with the block of the whole zone in the place of wider ones.
func (d *Diff) entries() iter.Seq[numplan.Entry] {
	return func(yield func(numplan.Entry) bool) {
		whole, hasPrefix := d.target.wholeZone()
		if widest, found := d.table.BlockAround(whole.ID); hasPrefix && found {
			widest.Subject = whole
			if !yield(widest) {
				return
			}
		}
		for entry := range d.table.Entries() {
			if isWide := hasPrefix && entry.Block && whole.Within(entry.Subject); !isWide && !yield(entry) {
				return
			}
		}
	}
}

// has reports whether entries yields a subject.
func (d *Diff) has(s numplan.Subject) bool {
	if _, found := d.table.Entry(s); found || !s.Block {
		return found
	}
	whole, hasPrefix := d.target.wholeZone()
	_, found := d.table.BlockAround(whole.ID)
	return hasPrefix && found && s == whole
}

func (d *Diff) changeOf(entry numplan.Entry, name zone.Name) (Change, error) {
	wanted, err := entry.RRset(name, d.target.Origin)
	return Change{Subject: entry.Subject, Old: d.target.stored(name), New: wanted}, err
}

func (d *Diff) compareEntries() error {
	var wildcards blocks.Wildcards
	if d.target.Zone != nil {
		wildcards = blocks.WildcardsOf(d.target.Zone)
	}
	broken := make(map[zone.Name]numplan.Subject) // For each wildcard, the first entry that breaks it.
	outside := 0

	meter := d.target.Progress.Start("Comparing", "entries")
	for entry := range d.entries() {
		meter.Step()
		if !d.target.Covers(entry.Subject) {
			d.stepOf = append(d.stepOf, noStep)
			outside++
			continue
		}
		// Loading has checked only the ends of a range, and not what lies between them.
		name, err := d.target.place(entry)
		if err != nil {
			return err
		}
		c, err := d.changeOf(entry, name)
		if err != nil {
			return err
		}
		d.UsesRoutes = d.UsesRoutes || entry.Route != ""
		if !d.count(c) {
			d.stepOf = append(d.stepOf, noStep)
			continue
		}
		d.stepOf = append(d.stepOf, stepThatSets(entry.Subject))
		if wildcard, isBroken := wildcards.BrokenBy(d.target.Zone, name); isBroken && broken[wildcard].IsZero() {
			broken[wildcard] = entry.Subject
		}
	}

	if outside > 0 {
		d.warn("%d entries of the files are outside the prefix, and are left out", outside)
	}
	if len(broken) > 0 {
		first := slices.Min(slices.Collect(maps.Keys(broken)))
		d.warn("adding %s takes the wildcard %s from the numbers around it, which then have no route "+
			"(wildcards that suffer so: %d); run `waypost blocks` to turn them into blocks",
			broken[first], first, len(broken))
	}
	return nil
}

func (d *Diff) warn(format string, args ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf(format, args...))
}

// FirstBlock returns the name of a block that the table has for the zone, if it has any.
func (d *Diff) FirstBlock() (zone.Name, bool) {
	// Blocks come before all other entries.
	for entry := range d.entries() {
		if !entry.Block {
			break
		}
		if name, err := d.target.Trees.Name(entry.ID, true); err == nil && d.target.Covers(entry.Subject) {
			return name, true
		}
	}
	return "", false
}
