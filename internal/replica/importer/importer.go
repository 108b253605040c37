// Package importer moves a number table into a live zone, with RFC 2136 updates.
//
// [Prepare] finds every fault and sends no update. [Plan.Send] then replaces the NAPTR records of each
// entry that differs, so running both again finishes what was cut short.
package importer

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// MaxInRanges is how many numbers a table's ranges may hold. A zone has no ranges, so each of those
// numbers becomes an entry.
const MaxInRanges = 10_000_000

// Target is where a table goes.
type Target struct {
	Server xfr.Remote
	// Origin is the zone's name. If it is empty, the zone is the one that the server has for the first row.
	Origin zone.Name
	Trees  numplan.Trees
}

// Plan is a table that has been found fit for its zone, and compared with it.
type Plan struct {
	Target
	// Warnings says what is odd, but no reason to stop.
	Warnings []string

	// New, Changed and Same count the table's entries, by what the zone has for them. If the zone could
	// not be read, all are new.
	New     int
	Changed int
	Same    int

	table     *numfile.Table
	current   *zone.Snapshot // It is nil if the server refuses the transfer.
	isPending []bool         // Whether each entry differs from the zone, in the order of the table.
}

// Prepare reads a table and its zone, and works out what differs. The source's Report gets the bad rows,
// even if the server cannot be reached.
func Prepare(ctx context.Context, source numfile.Source, target Target) (*Plan, error) {
	p := &Plan{Target: target}
	checker := rowChecker{plan: p}
	source.CheckIdentifier = func(id e164.Identifier) error { return checker.check(ctx, id) }
	table, err := numfile.Load(source)
	if err := errors.Join(err, checker.readErr); err != nil {
		return nil, err
	}
	if n := table.NumbersInRanges(); n > MaxInRanges {
		return nil, fmt.Errorf("the ranges hold %d numbers, and the limit is %d; write them as blocks", n, MaxInRanges)
	}

	p.table = table
	p.Warnings = append(p.Warnings, table.Warnings...)
	return p, p.compare()
}

// A rowChecker checks the identifiers of a table while it is loaded. It reads the zone when it meets the
// first, since that may be what tells which zone it is.
type rowChecker struct {
	plan    *Plan
	hasRead bool
	readErr error
	// lastGood is the identifier that has passed last. The rows of one number mostly follow one another.
	lastGood e164.Identifier
}

// check returns an error if the zone has no place for an identifier. If the zone could not be read, all
// pass, so that the other faults of the rows are still found.
func (c *rowChecker) check(ctx context.Context, id e164.Identifier) error {
	if !c.hasRead {
		c.hasRead = true
		c.readErr = c.plan.readZone(ctx, id)
	}
	if c.readErr == nil && id != c.lastGood {
		if err := c.plan.checkPlace(id); err != nil {
			return err
		}
		c.lastGood = id
	}
	return nil
}

// readZone transfers the zone. If the target names none, it asks the server for that of an identifier.
func (p *Plan) readZone(ctx context.Context, first e164.Identifier) error {
	if p.Origin == "" {
		origin, err := p.Server.ZoneOf(ctx, first.Name(p.Trees[first.Space()]))
		if err != nil {
			return fmt.Errorf("finding the zone of %s at %s: %w", first, p.Server.Address, err)
		}
		p.Origin = origin
	}

	transfer, err := p.Server.Fetch(ctx, xfr.Request{Origin: p.Origin, Limits: zone.DefaultLimits})
	if _, isRefused := errors.AsType[xfr.RcodeError](err); isRefused {
		p.Warnings = append(p.Warnings, fmt.Sprintf(
			"%s gives no transfer of %s (%v), so every entry counts as new", p.Server.Address, p.Origin, err))
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading %s from %s: %w", p.Origin, p.Server.Address, err)
	}
	p.current = transfer.Zone
	return nil
}

// checkPlace returns an error for an identifier that is outside the zone, or whose records the server
// would take without a word and then not answer with.
func (p *Plan) checkPlace(id e164.Identifier) error {
	name, err := p.Trees.Name(id, false)
	if err != nil {
		return err
	}
	if !name.Within(p.Origin) {
		return fmt.Errorf("%s is outside the zone %s", id, p.Origin)
	}
	if p.current == nil {
		return nil
	}
	return numplan.CheckPlace(p.current, id, name)
}

// compare notes which of the table's entries differ from the zone.
func (p *Plan) compare() error {
	for entry := range p.table.Entries() {
		name, err := p.Trees.Name(entry.ID, entry.Block)
		if err != nil {
			return err
		}
		old := p.CurrentRecords(name)
		isSame := entry.Answer.Equal(old)
		p.isPending = append(p.isPending, !isSame)
		switch {
		case isSame:
			p.Same++
		case old.Empty():
			p.New++
		default:
			p.Changed++
		}
	}
	return nil
}

// Pending yields the entries that are new or changed, with their names.
func (p *Plan) Pending() iter.Seq2[zone.Name, numplan.Entry] {
	return func(yield func(zone.Name, numplan.Entry) bool) {
		i := -1
		for entry := range p.table.Entries() {
			i++
			if !p.isPending[i] {
				continue
			}
			name, _ := p.Trees.Name(entry.ID, entry.Block) // Comparing has made this name without an error.
			if !yield(name, entry) {
				return
			}
		}
	}
}

// CurrentRecords returns the NAPTR records that a name had when the zone was read.
func (p *Plan) CurrentRecords(name zone.Name) zone.RRset {
	if p.current == nil {
		return zone.RRset{}
	}
	return p.current.Get(name, dns.TypeNAPTR)
}
