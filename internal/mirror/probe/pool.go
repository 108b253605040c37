package probe

import (
	"context"
	"reflect"
	"slices"
	"sync"
)

// Pool has the running tables of a process. Through it, stanzas with the same
// Config share one table, and scores outlive the Corefile that asked for them.
type Pool struct {
	Network  Network
	Observer Observer

	mu     sync.Mutex
	tables []*pooled
}

type pooled struct {
	*Table
	users int
	stop  func()
}

// Acquire returns a table that runs until all its users have called release. A new one
// starts with what the others know by the same probes.
func (p *Pool) Acquire(config Config) (_ *Table, release func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.tables, func(t *pooled) bool { return reflect.DeepEqual(t.Config, config) })
	if i < 0 {
		ctx, stop := context.WithCancel(context.Background())
		t := &pooled{Table: NewTable(config, p.Network, p.Observer), stop: stop}
		for _, other := range p.tables {
			t.inherit(other.Table)
		}
		go t.Run(ctx)
		i, p.tables = len(p.tables), append(p.tables, t)
	}
	t := p.tables[i]
	t.users++
	return t.Table, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		t.users--
		if t.users == 0 {
			t.stop()
			p.tables = slices.DeleteFunc(p.tables, func(other *pooled) bool { return other == t })
		}
	}
}
