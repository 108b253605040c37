package probe

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"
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
)

// Config says what a Table measures, and how.
type Config struct {
	Plan Plan
	// LoadHeader is the HTTP header in which mirrors report their load. It may be empty.
	LoadHeader string
	// Download is how many bytes of the body a web probe reads once in each Interval. It may be 0.
	Download int64
	// Budget is how many bytes all downloads together may take in a minute.
	Budget int64
	Guard  Guard
	// Interval is the time between the measurements of a target that is in use.
	Interval time.Duration
	// Recheck is that time for an address that has just been chosen, or has just failed.
	Recheck time.Duration
}

// Table keeps the scores of the addresses that are in use. It is safe for concurrent use.
type Table struct {
	Config
	network  Network
	observer Observer
	budget   *budget
	// scoresByHost is set if the plan has web probes, so that an address has a score for each name.
	scoresByHost bool
	// epoch is the time from which the times of entries count.
	epoch time.Time

	// Targets that have no score yet go through one lane, and all others through another. So a flood of
	// new names cannot keep a dead winner in the answers, and no held answer waits for routine work.
	newcomers *lane
	checks    *lane
	// newScore has a channel that is closed, and replaced, whenever a new target gets a score.
	newScore atomic.Pointer[chan struct{}]

	entries store
	recent  recentRankings
}

// NewTable returns an empty table, which measures nothing until Run is called.
func NewTable(config Config, network Network, observer Observer) *Table {
	observer = observer.complete()
	t := &Table{
		Config:       config,
		network:      network,
		observer:     observer,
		budget:       newBudget(config.Budget),
		scoresByHost: config.Plan.HasWeb(),
		epoch:        time.Now(),
		newcomers:    newLane(),
		checks:       newLane(),
		entries:      store{observer: observer, byAddress: make(map[[16]byte][]*entry)},
	}
	t.newScore.Store(new(make(chan struct{})))
	return t
}

// now returns the time since the table's epoch.
func (t *Table) now() time.Duration { return time.Since(t.epoch) }

// announceNewScore wakes the queries that wait for a first score.
func (t *Table) announceNewScore() {
	previous := t.newScore.Swap(new(make(chan struct{})))
	close(*previous)
}

// targetHost returns the Host that the targets of a name have in this table.
func (t *Table) targetHost(name string) string {
	if t.scoresByHost {
		return name
	}
	return ""
}

// Prepare has the addresses of a name measured, and keeps their scores from being forgotten. It does not wait.
func (t *Table) Prepare(name string, addrs []netip.Addr) {
	t.findOrAddEntries(name, Candidates(addrs), t.now())
}

// findOrAddEntries gives each candidate of a name its entry, which counts as a use of that. It adds those
// that are new. Only a candidate that will not be probed is left without one.
func (t *Table) findOrAddEntries(name string, all []Candidate, now time.Duration) {
	host := t.targetHost(name)
	t.entries.find(host, all)
	for _, c := range all {
		if c.entry != nil {
			c.entry.noteUse(now)
		}
	}
	for i := range all {
		c := &all[i]
		if c.entry != nil || !t.Guard.Allows(c.Addr) {
			continue
		}
		e := newEntry(Target{Addr: c.Addr, Host: host}, now)
		c.entry = t.entries.add(e, now)
		if c.entry == e {
			t.newcomers.add(e)
		}
	}
}

// inherit takes over the scores of another table, if that measures in the same way. A target that has a
// score here already keeps it.
func (t *Table) inherit(from *Table) {
	if !slices.Equal(t.Plan, from.Plan) || t.LoadHeader != from.LoadHeader || t.Download != from.Download {
		return
	}
	epochShift := from.epoch.Sub(t.epoch)
	for old := range from.entries.all {
		h := old.history.Load()
		if h.State == Pending || !t.Guard.Allows(old.Addr) {
			continue
		}
		e := newEntry(old.Target, t.now())
		e.history.Store(h)
		e.trail.Store(old.trail.Load())
		e.uses.Store(old.uses.Load())
		e.measured.set(old.measured.get() + epochShift)
		e.asked.set(old.asked.get() + epochShift)
		e.led.set(old.led.get() + epochShift)
		t.entries.add(e, t.now())
	}
}
