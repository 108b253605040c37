package probe

import (
	"context"
	"reflect"
	"slices"

	"github.com/waypost-dns/waypost/internal/base/pool"
)

// Pool holds the running tables of a process. Through it, stanzas with the same Config share one
// table, and scores outlive the Corefile that asked for them.
type Pool struct {
	Network  Network
	Observer Observer

	tables pool.Pool[*runningTable]
}

// A runningTable is a table whose Run has been started.
type runningTable struct {
	*Table
	stop context.CancelFunc
}

// Close stops the measuring. It does not wait for the probes that are under way.
func (t *runningTable) Close() { t.stop() }

// Acquire returns a table that runs until all its users have called release. A new table starts
// with the scores of the other tables that use the same probes.
func (p *Pool) Acquire(config Config) (_ *Table, release func()) {
	fits := func(t *runningTable) bool { return reflect.DeepEqual(t.Config, config) }
	open := func(others []*runningTable) (*runningTable, error) { return p.start(config, others), nil }
	running, release, _ := p.tables.Acquire(fits, open) // Only open could fail, and it never does.
	return running.Table, release
}

// start makes a table and runs it. The other tables are given newest first. Where several of them
// have a score for the same target, the new table takes that of the oldest.
func (p *Pool) start(config Config, others []*runningTable) *runningTable {
	table := NewTable(config, p.Network, p.Observer)
	for _, other := range slices.Backward(others) {
		table.inherit(other.Table)
	}

	ctx, stop := context.WithCancel(context.Background())
	go table.Run(ctx)
	return &runningTable{Table: table, stop: stop}
}
