package probe

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// The limits of one table. With them, a flood of names causes neither a scan
// nor growth.
const (
	MaxTargets      = 5000
	MaxInFlight     = 64
	ProbesPerSecond = 200

	// idleIntervals is how long a target stays without being asked for.
	idleIntervals = 10
	minIdle       = 2 * time.Minute
)

// Config sets up a Table.
type Config struct {
	Plan     Plan
	Guard    Guard
	Interval time.Duration // between measurements of a target that is in use
	Network  Network
	// OnProbe and OnResize feed metrics, and may be nil.
	OnProbe  func(kind Kind, err error)
	OnResize func(by int)
}

// Table keeps the scores of the addresses in use.
type Table struct {
	Config
	byHost  bool
	limiter *rate.Limiter
	// A target is in one queue at most, so neither can fill. Fresh goes first.
	fresh, again chan *entry

	mu      sync.RWMutex
	entries map[Target]*entry
}

type entry struct {
	Target
	score    atomic.Pointer[Score]
	measured chan struct{} // closed by the first score
	used     atomic.Bool   // since the last sweep
	queued   atomic.Bool

	lastUsed time.Time // belongs to the sweep
	// These belong to the worker while queued is set, and to the sweep otherwise.
	due     time.Time
	samples []time.Duration
}

// NewTable returns an empty table, which measures nothing until Run.
func NewTable(config Config) *Table {
	if config.OnProbe == nil {
		config.OnProbe = func(Kind, error) {}
	}
	if config.OnResize == nil {
		config.OnResize = func(int) {}
	}
	return &Table{
		Config:  config,
		byHost:  slices.ContainsFunc(config.Plan, Method.isWeb),
		limiter: rate.NewLimiter(ProbesPerSecond, MaxInFlight),
		fresh:   make(chan *entry, MaxTargets),
		again:   make(chan *entry, MaxTargets),
		entries: make(map[Target]*entry),
	}
}

// Scores returns the score of each address of a host, and has those measured
// that are new. It waits at most for wait, and only if some are pending.
func (t *Table) Scores(ctx context.Context, host string, addrs []netip.Addr, wait time.Duration) []Score {
	if !t.byHost {
		host = ""
	}
	scores := make([]Score, len(addrs))
	var pending map[int]*entry
	for i, addr := range addrs {
		e := t.entry(Target{Addr: addr.Unmap(), Host: host})
		if e == nil {
			scores[i].State = Unprobed
		} else if scores[i] = *e.score.Load(); scores[i].State == Pending && wait > 0 {
			if pending == nil {
				pending = make(map[int]*entry)
			}
			pending[i] = e
		}
	}
	if pending == nil {
		return scores
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for _, e := range pending {
		select {
		case <-e.measured:
		case <-ctx.Done():
		}
	}
	for i, e := range pending {
		scores[i] = *e.score.Load()
	}
	return scores
}

// entry finds or adds a target. It returns nil for one that will not be probed.
func (t *Table) entry(target Target) *entry {
	t.mu.RLock()
	e := t.entries[target]
	t.mu.RUnlock()
	if e == nil {
		return t.add(target)
	}
	if !e.used.Load() { // spares the cores a contested write for each query
		e.used.Store(true)
	}
	return e
}

func (t *Table) add(target Target) *entry {
	if !t.Guard.Allows(target.Addr) {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if e := t.entries[target]; e != nil || len(t.entries) == MaxTargets {
		return e
	}
	e := &entry{Target: target, measured: make(chan struct{}), lastUsed: time.Now()}
	e.score.Store(&Score{State: Pending})
	e.queued.Store(true)
	t.entries[target] = e
	t.fresh <- e
	t.OnResize(1)
	return e
}

// Run measures until ctx ends.
func (t *Table) Run(ctx context.Context) {
	var workers sync.WaitGroup
	for range MaxInFlight {
		workers.Go(func() { t.work(ctx) })
	}
	ticker := time.NewTicker(min(t.Interval/4, time.Second))
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			t.sweep(now)
		case <-ctx.Done():
			workers.Wait()
			t.mu.RLock()
			defer t.mu.RUnlock()
			t.OnResize(-len(t.entries))
			return
		}
	}
}

// sweep forgets idle targets, and queues the others when they are due.
func (t *Table) sweep(now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for target, e := range t.entries {
		if e.used.Swap(false) {
			e.lastUsed = now
		}
		switch {
		case e.queued.Load():
		case now.Sub(e.lastUsed) > max(minIdle, idleIntervals*t.Interval):
			delete(t.entries, target)
			t.OnResize(-1)
		case !now.Before(e.due):
			e.queued.Store(true)
			t.again <- e
		}
	}
}
