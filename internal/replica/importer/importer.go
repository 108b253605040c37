// Package importer moves a number table into a live zone, with RFC 2136 updates.
//
// [Prepare] finds every fault and sends no update. [Plan.Send] then replaces the records of each entry
// that differs, so running both again finishes what was cut short. [Target.AddBlocks] does the same for
// the blocks that take the place of a zone's wildcards.
//
// [PrepareFor] and [Plan.Apply] do without a server, and change a zone in memory.
package importer

import (
	"context"
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/base/progress"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// MaxInRanges is how many numbers a table's ranges may hold, if each of them becomes an entry.
const MaxInRanges = 10_000_000

// Target is where a table goes.
type Target struct {
	Server xfr.Remote
	// Origin is the zone's name. If it is empty, the zone is the one that the server has for the first row.
	Origin zone.Name
	Trees  numplan.Trees
}

// Fetch transfers the zone, whose Origin must be known.
func (t Target) Fetch(ctx context.Context) (*zone.Snapshot, error) {
	transfer, err := t.Server.Fetch(ctx, xfr.Request{Origin: t.Origin, Limits: zone.DefaultLimits})
	if err != nil {
		return nil, fmt.Errorf("reading %s from %s: %w", t.Origin, t.Server.Address, err)
	}
	return transfer.Zone, nil
}

// Plan is a table that has been found fit for its zone, and compared with it.
type Plan struct {
	Target
	*numdiff.Diff

	current *zone.Snapshot // It is nil if the server refuses the transfer.
}

// Prepare reads a table and its zone, and works out what differs. The source's Report gets the bad rows,
// even if the server cannot be reached.
func Prepare(ctx context.Context, source numfile.Source, target Target, options numdiff.Options) (*Plan, error) {
	r := &zoneReader{server: target, zone: numdiff.Target{Options: options, Trees: target.Trees}}
	return r.plan(ctx, source)
}

func (r *zoneReader) plan(ctx context.Context, source numfile.Source) (*Plan, error) {
	source.Progress = progress.From(ctx)
	r.zone.Progress = source.Progress
	source.CheckEntry = func(e numplan.Entry) error { return r.check(ctx, e) }
	source.HasRoute = func(route numplan.Route) bool {
		return !r.read(ctx, e164.Identifier{}) || r.zone.HasRoute(route)
	}
	table, err := numfile.Load(source)
	if err == nil {
		r.read(ctx, e164.Identifier{}) // The files may have only routes, or no rows at all.
	}
	if err := errors.Join(err, r.err); err != nil {
		return nil, err
	}
	if n := table.NumbersInRanges() + table.Deleted.NumbersInRanges(); n > MaxInRanges {
		return nil, fmt.Errorf("the ranges hold %d numbers, and the limit is %d; use --ranges prefixes", n, MaxInRanges)
	}

	diff, err := r.zone.Compare(table)
	if err != nil {
		return nil, err
	}
	if r.refusal != nil {
		diff.Warnings = append([]string{fmt.Sprintf("%s gives no transfer of %s (%v), so every entry counts as new",
			r.server.Server.Address, r.server.Origin, r.refusal)}, diff.Warnings...)
	}
	return &Plan{Target: r.server, Diff: diff, current: r.zone.Zone}, nil
}

// A zoneReader checks the entries of a table while it is loaded. It reads the zone when it meets the first,
// since that may be what tells which zone it is.
type zoneReader struct {
	server  Target
	zone    numdiff.Target
	hasRead bool
	err     error
	refusal error // The server's refusal of the transfer.
	// lastGood is the entry that has passed last. The rows of one number mostly follow one another.
	lastGood numplan.Entry
}

// check returns an error if the zone has no place for an entry. If the zone could not be read, all pass, so
// that the other faults of the rows are still found.
func (r *zoneReader) check(ctx context.Context, e numplan.Entry) error {
	// The default route fits every zone of phone numbers, so it does not tell which is meant.
	if e == r.lastGood || e.Subject == numplan.AnyNumber || !r.zone.Covers(e.Subject) || !r.read(ctx, e.ID) {
		return nil
	}
	if err := r.zone.Check(e); err != nil {
		return err
	}
	r.lastGood = e
	return nil
}

// read transfers the zone, once, and reports whether its name is known. If the target names none, it asks
// the server for that of an identifier.
func (r *zoneReader) read(ctx context.Context, first e164.Identifier) bool {
	if !r.hasRead {
		r.hasRead = true
		r.err = r.transfer(ctx, first)
	}
	return r.err == nil
}

func (r *zoneReader) transfer(ctx context.Context, first e164.Identifier) (err error) {
	if first == (e164.Identifier{}) && len(r.zone.Prefixes) > 0 {
		first = r.zone.Prefixes[0].ID
	}
	if r.server.Origin == "" {
		name := first.Name(r.server.Trees[first.Space()])
		r.server.Origin, err = r.server.Server.ZoneOf(ctx, name)
		if err != nil {
			return fmt.Errorf("finding the zone of %s at %s, since no --zone is given: %w",
				name, r.server.Server.Address, err)
		}
	}
	r.zone.Origin = r.server.Origin.Lower()

	r.zone.Zone, err = r.server.Fetch(ctx)
	if refusal, isRefused := errors.AsType[xfr.RcodeError](err); isRefused && !r.zone.Sync {
		r.refusal = refusal
		return nil
	}
	return err
}
