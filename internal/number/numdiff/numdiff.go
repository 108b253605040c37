// Package numdiff works out what must change in a zone for it to have a number table. It does no I/O.
//
// A [Target] checks the rows while the table is loaded. [Target.Compare] then makes a [Diff], whose
// [Diff.Steps] have the changes in an order in which no number is ever without its route.
package numdiff

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/progress"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// DefaultMaxDelete is the percentage of the entries that a sync may delete, unless it is told otherwise.
const DefaultMaxDelete = 10

// Options says how far a table is to count.
type Options struct {
	// Sync also deletes the entries that the table lacks.
	Sync bool
	// KeepBlocks has Sync delete only numbers. It is for a dump of ported numbers, whose blocks come from elsewhere.
	KeepBlocks bool
	// Prefixes, unless it is empty, has the blocks outside which nothing is to change.
	Prefixes []numplan.Subject
	// MaxDelete is the percentage of the zone's entries within the prefixes that Sync may delete.
	MaxDelete float64
}

// AddPrefix reads a block, with or without its star, and adds it to the prefixes.
func (o *Options) AddPrefix(text string) error {
	prefix, err := numplan.ParseBlock(text)
	o.Prefixes = append(o.Prefixes, prefix)
	return err
}

// SetMaxDelete reads a percentage, with or without its sign. An empty text gives the default.
func (o *Options) SetMaxDelete(text string) error {
	if text == "" {
		o.MaxDelete = DefaultMaxDelete
		return nil
	}
	if !o.Sync {
		return errors.New("it is only for a sync")
	}
	percent, err := strconv.ParseFloat(strings.TrimSuffix(text, "%"), 64)
	if isInRange := 0 <= percent && percent <= 100; err != nil || !isInRange {
		return fmt.Errorf("%q is not a percentage from 0 to 100, such as 10 or 2.5%%", text)
	}
	o.MaxDelete = percent
	return nil
}

// Covers reports whether a subject is within the prefixes.
func (o Options) Covers(s numplan.Subject) bool {
	return len(o.Prefixes) == 0 || slices.ContainsFunc(o.Prefixes, s.Within)
}

// Target is a zone that a table is to go into.
type Target struct {
	Options
	Origin zone.Name
	Trees  numplan.Trees
	// Zone is nil if the zone could not be read. Every entry then counts as new.
	Zone *zone.Snapshot
	// Allow, unless it is nil, may refuse a subject before all other checks.
	Allow func(numplan.Subject) error
	// Progress is told how far a long comparison has come.
	Progress progress.Reporter
}

// Check returns an error for an entry that is outside the zone, or whose records the server would take
// without a word and then not answer with.
func (t *Target) Check(e numplan.Entry) error {
	if !t.Covers(e.Subject) {
		return nil
	}
	e.Subject = t.narrowed(e.Subject)
	_, err := t.place(e)
	return err
}

// narrowed returns the block of the whole zone for any wider block, and every other subject as it is.
func (t *Target) narrowed(s numplan.Subject) numplan.Subject {
	if !s.Block {
		return s
	}
	if whole, ok := t.wholeZone(); ok && whole.Within(s) {
		return whole
	}
	return s
}

// place is Check for an entry that goes into the zone as it is, and returns the entry's name.
func (t *Target) place(e numplan.Entry) (zone.Name, error) {
	if t.Allow != nil {
		if err := t.Allow(e.Subject); err != nil {
			return "", err
		}
	}
	name, err := t.Trees.Name(e.ID, e.Block)
	if err != nil {
		return "", err
	}
	if !name.Within(t.Origin) {
		return "", fmt.Errorf("%s is outside the zone %s", e.Subject, t.Origin)
	}
	if t.Zone == nil {
		return name, nil
	}
	if err := numplan.CheckPlace(t.Zone, e.ID, name); err != nil {
		return "", err
	}
	if e.Route != "" {
		return name, numplan.CheckRoomForRoute(t.Zone.Node(name), e.Subject)
	}
	return name, nil
}

// wholeZone returns the block of all the zone's numbers, if it is the zone of a prefix. That block stands
// for any wider one, such as +*, which has no name in the zone.
func (t *Target) wholeZone() (numplan.Subject, bool) {
	return t.Trees.Find(numplan.WireBlockLabel + t.Origin)
}

// HasRoute reports whether the zone defines a route. If the zone could not be read, it is left to the
// server to refuse a route that it lacks.
func (t *Target) HasRoute(route numplan.Route) bool {
	name, err := route.Name(t.Origin)
	return err == nil && (t.Zone == nil || !t.stored(name).Empty())
}

// stored returns the records with which a name is an entry or a route now.
func (t *Target) stored(name zone.Name) zone.RRset {
	if t.Zone == nil {
		return zone.RRset{Owner: name}
	}
	return numplan.EntryRecords(t.Zone.Node(name), t.Zone.Origin())
}
