// Package importer moves a number table into a live zone, with RFC 2136 updates.
//
// [Prepare] finds every fault and sends no update. [Plan.Send] then replaces the NAPTR
// records of each entry that differs, so running both again finishes what was cut short.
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

// MaxInRanges is how many numbers a table's ranges may hold. A zone has no ranges,
// so each of them becomes an entry.
const MaxInRanges = 10_000_000

// Target is where a table goes.
type Target struct {
	Server xfr.Remote
	Origin zone.Name // if empty, the zone that the server has for the first row
	Trees  numplan.Trees
}

// Plan is a table that is fit for its zone.
type Plan struct {
	Target
	// Warnings is what is odd, but no reason to stop.
	Warnings []string
	// New, Changed and Same count the entries. If the zone could not be read, all are new.
	New, Changed, Same int

	table   *numfile.Table
	current *zone.Snapshot // nil if the server refuses the transfer
	pending []bool         // by the order of the table's entries
}

// Prepare reads the table and the zone. Source.Report gets the bad rows, even if
// the server cannot be reached.
func Prepare(ctx context.Context, source numfile.Source, target Target) (*Plan, error) {
	p := &Plan{Target: target}
	var (
		unreachable error
		last        e164.Identifier // that was fine
		connected   bool
	)
	source.Check = func(id e164.Identifier) (err error) {
		if !connected {
			connected, unreachable = true, p.connect(ctx, id)
		}
		if id != last && unreachable == nil {
			err = p.check(id)
			if err == nil {
				last = id
			}
		}
		return err
	}
	var err error
	p.table, err = numfile.Load(source)
	if err != nil || unreachable != nil {
		return nil, errors.Join(err, unreachable)
	}
	if n := p.table.NumbersInRanges(); n > MaxInRanges {
		return nil, fmt.Errorf("the ranges hold %d numbers, and the limit is %d; write them as blocks", n, MaxInRanges)
	}
	p.Warnings = append(p.Warnings, p.table.Warnings...)
	return p, p.compare()
}

func (p *Plan) connect(ctx context.Context, first e164.Identifier) (err error) {
	if p.Origin == "" {
		p.Origin, err = p.Server.ZoneOf(ctx, first.Name(p.Trees[first.Space()]))
		if err != nil {
			return fmt.Errorf("finding the zone of %s at %s: %w", first, p.Server.Address, err)
		}
	}
	got, err := p.Server.Fetch(ctx, xfr.Want{Origin: p.Origin, Limits: zone.DefaultLimits})
	if _, refused := errors.AsType[xfr.RcodeError](err); refused {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s gives no transfer of %s (%v), so every entry counts as new", p.Server.Address, p.Origin, err))
	} else if err != nil {
		return fmt.Errorf("reading %s from %s: %w", p.Origin, p.Server.Address, err)
	}
	p.current = got.Zone
	return nil
}

// check finds what a server would take without a word, and then not answer with.
func (p *Plan) check(id e164.Identifier) error {
	name, err := p.Trees.Name(id, false)
	switch {
	case err != nil:
		return err
	case !name.Within(p.Origin):
		return fmt.Errorf("%s is outside the zone %s", id, p.Origin)
	case p.current == nil:
		return nil
	}
	return numplan.CheckPlace(p.current, id, name)
}

func (p *Plan) compare() error {
	for e := range p.table.Entries() {
		name, err := p.Trees.Name(e.ID, e.Block)
		if err != nil {
			return err
		}
		has := p.Replaces(name)
		same := e.Answer.Equal(has)
		p.pending = append(p.pending, !same)
		switch {
		case same:
			p.Same++
		case has.Empty():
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
		for e := range p.table.Entries() {
			i++
			if !p.pending[i] {
				continue
			}
			if name, _ := p.Trees.Name(e.ID, e.Block); !yield(name, e) { // compare has made the name before
				return
			}
		}
	}
}

// Replaces returns the records that a name has now.
func (p *Plan) Replaces(name zone.Name) zone.RRset {
	if p.current == nil {
		return zone.RRset{}
	}
	return p.current.Get(name, dns.TypeNAPTR)
}
