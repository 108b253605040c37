package probe

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// The limits of one table. With them, a flood of names causes neither a scan
// nor growth.
const (
	MaxAddresses    = 32 // of one answer
	MaxTargets      = 5000
	MaxHosts        = 100 // for which one address gets web probes
	MaxInFlight     = 64
	ProbesPerSecond = 200

	// idleIntervals is how long a target stays without being asked for.
	idleIntervals = 10
	minIdle       = 2 * time.Minute
)

// Config says what a Table measures, and how.
type Config struct {
	Plan       Plan
	LoadHeader string // may be empty
	Guard      Guard
	Interval   time.Duration // between measurements of a target that is in use
	// Recheck is the age from which a score is renewed when its address is chosen.
	Recheck time.Duration
}

// Observer feeds metrics. Its functions may be nil.
type Observer struct {
	OnProbe  func(kind Kind, err error)
	OnResize func(by int)
}

// Table keeps the scores of the addresses in use.
type Table struct {
	Config
	network  Network
	observer Observer
	byHost   bool
	limiter  *rate.Limiter
	epoch    time.Time
	// A target is in one queue at most, so none can fill.
	fresh, winners, others chan *entry
	// news is closed and replaced when a new target gets a score.
	news atomic.Pointer[chan struct{}]

	mu      sync.RWMutex
	entries map[[16]byte][]*entry // by address, which is quicker to hash than a Target
	size    int

	names names
}

// The times of an entry count from its table's epoch.
type entry struct {
	Target
	history  atomic.Pointer[history] // only the worker that has the entry stores it
	trail    atomic.Pointer[[]Point] // likewise
	added    time.Duration
	measured atomic.Int64
	queued   atomic.Bool
	used     atomic.Bool   // since the last sweep
	won      atomic.Bool   // since it was last queued by a sweep
	lastUsed time.Duration // guarded by the table's lock
}

// NewTable returns an empty table, which measures nothing until Run.
func NewTable(config Config, network Network, observer Observer) *Table {
	if observer.OnProbe == nil {
		observer.OnProbe = func(Kind, error) {}
	}
	if observer.OnResize == nil {
		observer.OnResize = func(int) {}
	}
	t := &Table{
		Config: config, network: network, observer: observer, epoch: time.Now(),
		byHost:  slices.ContainsFunc(config.Plan, Method.isWeb),
		limiter: rate.NewLimiter(ProbesPerSecond, MaxInFlight),
		fresh:   make(chan *entry, MaxTargets), winners: make(chan *entry, MaxTargets), others: make(chan *entry, MaxTargets),
		entries: make(map[[16]byte][]*entry),
	}
	t.news.Store(new(make(chan struct{})))
	return t
}

func (t *Table) now() time.Duration { return time.Since(t.epoch) }

func (t *Table) announce() { close(*t.news.Swap(new(make(chan struct{})))) }

// raise spares the cores a contested write for each query.
func raise(flag *atomic.Bool) {
	if !flag.Load() {
		flag.Store(true)
	}
}

var unmeasured history

// known gives each candidate its entry, if it has one. It returns the host of those entries.
func (t *Table) known(host string, all []Candidate) string {
	if !t.byHost {
		host = ""
	}
	t.mu.RLock()
	defer t.mu.RUnlock()
	for i := range all {
		all[i].entry = withHost(t.entries[all[i].Addr.As16()], host)
	}
	return host
}

// find gives each candidate its entry, and adds those that are new. One that will
// not be probed has none.
func (t *Table) find(host string, all []Candidate) {
	host = t.known(host, all)
	for i := range all {
		if c := &all[i]; c.entry != nil {
			raise(&c.entry.used)
		} else {
			c.entry = t.add(Target{c.Addr, host}, &unmeasured, t.now(), t.now())
		}
	}
}

func withHost(entries []*entry, host string) *entry {
	for _, e := range entries {
		if e.Host == host {
			return e
		}
	}
	return nil
}

func (t *Table) add(target Target, h *history, measured, used time.Duration) *entry {
	if !t.Guard.Allows(target.Addr) {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	key := target.Addr.As16()
	if e := withHost(t.entries[key], target.Host); e != nil || t.size == MaxTargets || len(t.entries[key]) == MaxHosts {
		return e
	}
	e := &entry{Target: target, added: t.now(), lastUsed: used}
	e.history.Store(h)
	e.measured.Store(int64(measured))
	t.entries[key], t.size = append(t.entries[key], e), t.size+1
	if h.State == Pending {
		e.enqueue(t.fresh)
	}
	t.observer.OnResize(1)
	return e
}

func (e *entry) enqueue(queue chan<- *entry) {
	if !e.queued.Load() && e.queued.CompareAndSwap(false, true) {
		select {
		case queue <- e:
		default: // entries that were forgotten while a query held them have taken the room
			e.queued.Store(false)
		}
	}
}

// inherit takes over the scores of a table that measures in the same way.
func (t *Table) inherit(from *Table) {
	if !slices.Equal(t.Plan, from.Plan) || t.LoadHeader != from.LoadHeader {
		return
	}
	from.mu.RLock()
	defer from.mu.RUnlock()
	shift := from.epoch.Sub(t.epoch)
	for _, entries := range from.entries {
		for _, e := range entries {
			if h := e.history.Load(); h.State != Pending {
				if added := t.add(e.Target, h, time.Duration(e.measured.Load())+shift, e.lastUsed+shift); added != nil {
					added.trail.Store(e.trail.Load())
				}
			}
		}
	}
}

// Run measures until ctx ends.
func (t *Table) Run(ctx context.Context) {
	var workers sync.WaitGroup
	for range MaxInFlight {
		workers.Go(func() { t.work(ctx) })
	}
	ticker := time.NewTicker(min(t.Interval/8, time.Second))
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			t.sweep(t.now())
			t.names.forget(time.Now().Add(-t.idle()))
		case <-ctx.Done():
			workers.Wait()
			t.mu.RLock()
			defer t.mu.RUnlock()
			t.observer.OnResize(-t.size)
			return
		}
	}
}

// sweep forgets idle targets, and queues the others when they are due.
func (t *Table) sweep(now time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, entries := range t.entries {
		left := slices.DeleteFunc(entries, func(e *entry) bool { return !t.tend(e, now) })
		t.entries[key] = left
		if len(left) == 0 {
			delete(t.entries, key)
		}
	}
}

func (t *Table) idle() time.Duration { return max(minIdle, idleIntervals*t.Interval) }

// tend reports whether an entry stays.
func (t *Table) tend(e *entry, now time.Duration) bool {
	if e.used.Swap(false) {
		e.lastUsed = now
	}
	switch {
	case e.queued.Load():
	case now-e.lastUsed > t.idle():
		t.size--
		t.observer.OnResize(-1)
		return false
	case now-time.Duration(e.measured.Load()) < t.Interval:
	case e.won.Swap(false):
		e.enqueue(t.winners)
	default:
		e.enqueue(t.others)
	}
	return true
}
