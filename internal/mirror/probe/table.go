package probe

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// The limits of one table. With them, a flood of names can neither turn the server into a scanner nor
// make it grow.
const (
	// MaxAddresses is how many addresses of one answer are ranked.
	MaxAddresses = 32
	// MaxTargets is how many targets have a score.
	MaxTargets = 5000
	// MaxHosts is for how many names one address gets web probes.
	MaxHosts = 100
	// MaxInFlight is how many probes are under way at once.
	MaxInFlight = 64
	// ProbesPerSecond is the rate at which probes are sent.
	ProbesPerSecond = 200
)

const (
	// A target is forgotten when it has not been asked for in idleIntervals times the Interval, or in
	// minIdleTime if that is longer.
	idleIntervals = 10
	minIdleTime   = 2 * time.Minute

	// The table is swept sweepsPerInterval times in each Interval, and at least once a second.
	sweepsPerInterval = 8
)

// Config says what a Table measures, and how.
type Config struct {
	Plan Plan
	// LoadHeader is the HTTP header in which mirrors report their load. It may be empty.
	LoadHeader string
	Guard      Guard
	// Interval is the time between the measurements of a target that is in use.
	Interval time.Duration
	// Recheck is the age from which a score is renewed when its address is chosen.
	Recheck time.Duration
}

// Observer is told what a table does, for the sake of metrics. Its functions may be nil.
type Observer struct {
	// OnProbe is told the outcome of each probe.
	OnProbe func(kind Kind, err error)
	// OnResize is told by how much the number of targets has changed.
	OnResize func(by int)
}

// Table keeps the scores of the addresses that are in use. It is safe for concurrent use.
type Table struct {
	Config
	network  Network
	observer Observer
	limiter  *rate.Limiter
	// scoresByHost is set if the plan has web probes, so that an address has a score for each name.
	scoresByHost bool
	// epoch is the time from which the times of entries count.
	epoch time.Time

	// These queues have the targets that wait to be measured. A target is in at most one, so each has
	// room for all.
	newQueue    chan *entry // Targets that have no score yet.
	winnerQueue chan *entry // Targets that answers have kept.
	otherQueue  chan *entry // All others.
	// newScore has a channel that is closed, and replaced, whenever a new target gets a score.
	newScore atomic.Pointer[chan struct{}]

	mu sync.RWMutex
	// entries has the entries of each address. An address is quicker to hash than a Target.
	entries    map[[16]byte][]*entry
	entryCount int

	recent recentAnswers
}

// NewTable returns an empty table, which measures nothing until Run is called.
func NewTable(config Config, network Network, observer Observer) *Table {
	if observer.OnProbe == nil {
		observer.OnProbe = func(Kind, error) {}
	}
	if observer.OnResize == nil {
		observer.OnResize = func(int) {}
	}
	t := &Table{
		Config:       config,
		network:      network,
		observer:     observer,
		limiter:      rate.NewLimiter(ProbesPerSecond, MaxInFlight),
		scoresByHost: slices.ContainsFunc(config.Plan, Method.isWeb),
		epoch:        time.Now(),
		newQueue:     make(chan *entry, MaxTargets),
		winnerQueue:  make(chan *entry, MaxTargets),
		otherQueue:   make(chan *entry, MaxTargets),
		entries:      make(map[[16]byte][]*entry),
	}
	newScore := make(chan struct{})
	t.newScore.Store(&newScore)
	return t
}

// now returns the time since the table's epoch.
func (t *Table) now() time.Duration { return time.Since(t.epoch) }

// announceNewScore wakes the queries that wait for a first score.
func (t *Table) announceNewScore() {
	next := make(chan struct{})
	previous := t.newScore.Swap(&next)
	close(*previous)
}

// targetHost returns the Host that the targets of a name have in this table.
func (t *Table) targetHost(name string) string {
	if t.scoresByHost {
		return name
	}
	return ""
}

// findEntries gives each candidate of a name its entry, or nil if it has none.
func (t *Table) findEntries(name string, all []Candidate) {
	host := t.targetHost(name)
	t.mu.RLock()
	defer t.mu.RUnlock()
	for i := range all {
		all[i].entry = entryForHost(t.entries[all[i].Addr.As16()], host)
	}
}

// findOrAddEntries is like findEntries, but it counts as a use of the entries, and adds those that are
// new. Only a candidate that will not be probed is left without one.
func (t *Table) findOrAddEntries(name string, all []Candidate) {
	t.findEntries(name, all)
	for i := range all {
		c := &all[i]
		if c.entry != nil {
			setFlag(&c.entry.used)
			continue
		}
		now := t.now()
		c.entry = t.add(Target{Addr: c.Addr, Host: t.targetHost(name)}, &unmeasured, now, now)
	}
}

// add returns the entry of a target. If there is none, it adds one with the given history and times.
// It returns nil if the guard forbids the address, or if a limit has been reached.
func (t *Table) add(target Target, h *history, measured, lastUsed time.Duration) *entry {
	if !t.Guard.Allows(target.Addr) {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()

	key := target.Addr.As16()
	if e := entryForHost(t.entries[key], target.Host); e != nil {
		return e
	}
	if t.entryCount == MaxTargets || len(t.entries[key]) == MaxHosts {
		return nil
	}

	e := &entry{Target: target, added: t.now(), lastUsed: lastUsed}
	e.history.Store(h)
	e.measured.Store(int64(measured))
	t.entries[key] = append(t.entries[key], e)
	t.entryCount++
	if h.State == Pending {
		e.enqueue(t.newQueue)
	}
	t.observer.OnResize(1)
	return e
}

// inherit takes over the scores of another table, if that measures in the same way. A target that has a
// score here already keeps it.
func (t *Table) inherit(from *Table) {
	if !slices.Equal(t.Plan, from.Plan) || t.LoadHeader != from.LoadHeader {
		return
	}
	from.mu.RLock()
	defer from.mu.RUnlock()

	epochShift := from.epoch.Sub(t.epoch)
	for _, entries := range from.entries {
		for _, e := range entries {
			t.inheritEntry(e, epochShift)
		}
	}
}

// inheritEntry copies an entry of another table, unless it has no score yet. EpochShift converts that
// table's times to this one's.
func (t *Table) inheritEntry(e *entry, epochShift time.Duration) {
	h := e.history.Load()
	if h.State == Pending {
		return
	}
	measured := time.Duration(e.measured.Load())
	if own := t.add(e.Target, h, measured+epochShift, e.lastUsed+epochShift); own != nil {
		own.trail.Store(e.trail.Load())
	}
}

// Run measures the table's targets until ctx ends.
func (t *Table) Run(ctx context.Context) {
	var workers sync.WaitGroup
	for range MaxInFlight {
		workers.Go(func() { t.work(ctx) })
	}

	ticker := time.NewTicker(min(t.Interval/sweepsPerInterval, time.Second))
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			t.sweep(t.now())
			t.recent.forgetBefore(time.Now().Add(-t.maxIdleTime()))
		case <-ctx.Done():
			workers.Wait()
			t.reportAllGone()
			return
		}
	}
}

// reportAllGone tells the observer that the table's targets no longer count.
func (t *Table) reportAllGone() {
	t.mu.RLock()
	defer t.mu.RUnlock()
	t.observer.OnResize(-t.entryCount)
}

// maxIdleTime returns how long a target stays without being asked for.
func (t *Table) maxIdleTime() time.Duration { return max(minIdleTime, idleIntervals*t.Interval) }

// sweep forgets the targets that are idle, and queues the others when they are due.
func (t *Table) sweep(now time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, entries := range t.entries {
		left := slices.DeleteFunc(entries, func(e *entry) bool { return t.sweepEntry(e, now) })
		if len(left) == 0 {
			delete(t.entries, key)
		} else {
			t.entries[key] = left
		}
	}
}

// sweepEntry does the work of sweep for one entry, and reports whether to remove it. The caller must
// hold t.mu.
func (t *Table) sweepEntry(e *entry, now time.Duration) (remove bool) {
	if e.used.Swap(false) {
		e.lastUsed = now
	}
	if e.queued.Load() {
		return false
	}
	if now-e.lastUsed > t.maxIdleTime() {
		t.entryCount--
		t.observer.OnResize(-1)
		return true
	}

	if e.scoreAge(now) >= t.Interval {
		if e.won.Swap(false) {
			e.enqueue(t.winnerQueue)
		} else {
			e.enqueue(t.otherQueue)
		}
	}
	return false
}
