package probe

import (
	"hash/maphash"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// MaxNames is how many answers a table remembers for its report.
	MaxNames = 2000
	// TrailLength is how many measurements of an address are kept for that.
	TrailLength = 60
)

// Point is one measurement of an address.
type Point struct {
	Time    time.Time
	Latency time.Duration
	Up      bool
}

func (e *entry) extendTrail(now time.Time) {
	var old []Point
	if trail := e.trail.Load(); trail != nil {
		old = (*trail)[max(0, len(*trail)+1-TrailLength):]
	}
	h := e.history.Load()
	e.trail.Store(new(slices.Concat(old, []Point{{now, h.samples[0], h.State == Up}})))
}

// names is the answers that were ranked lately.
type names struct {
	// noted spares a busy name the lock, for all but one query a second.
	noted [256]atomic.Uint64

	mu   sync.Mutex
	seen map[nameKey]sighting
}

type nameKey struct {
	host string
	ipv6 bool
}

type sighting struct {
	Request
	addrs []netip.Addr
	time  time.Time
}

var seed = maphash.MakeSeed()

func (n *names) note(r Request, all []Candidate, now time.Duration) {
	if len(all) == 0 {
		return
	}
	hash := maphash.String(seed, r.Host) + uint64(all[0].Addr.BitLen())
	slot, stamp := &n.noted[hash%uint64(len(n.noted))], hash+uint64(now/time.Second)
	if slot.Load() == stamp {
		return
	}
	slot.Store(stamp)
	s, key := sighting{r, make([]netip.Addr, len(all)), time.Now()}, nameKey{r.Host, all[0].Addr.Is6()}
	for i, c := range all {
		s.addrs[i] = c.Addr
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.seen == nil {
		n.seen = make(map[nameKey]sighting)
	}
	if _, known := n.seen[key]; known || len(n.seen) < MaxNames {
		n.seen[key] = s
	}
}

func (n *names) forget(before time.Time) {
	n.mu.Lock()
	defer n.mu.Unlock()
	maps.DeleteFunc(n.seen, func(_ nameKey, s sighting) bool { return s.time.Before(before) })
}

// Reason is why an address is kept or dropped.
type Reason string

// The reasons. The first four are for an address that is kept.
const (
	Best      Reason = "best"
	Close     Reason = "close"    // within the tolerance
	NoneUp    Reason = "none_up"  // so all are kept
	NotProbed Reason = "unprobed" // so nothing speaks against it
	Surplus   Reason = "surplus"  // within the tolerance, but enough are kept
	Slow      Reason = "slow"
	Impaired  Reason = "degraded"
	Waiting   Reason = "pending"
	Dead      Reason = "down"
)

// Report is what the last client of a name would be given now.
type Report struct {
	Host    string
	IPv6    bool
	Asked   time.Time
	Signed  bool
	Mirrors []Mirror // best first
}

// Mirror is one address of a Report.
type Mirror struct {
	Candidate
	Reason Reason
	Trail  []Point // oldest first
}

// Reports covers the names that are in use, in no order. It starts no probe.
func (t *Table) Reports() (reports []Report) {
	t.names.mu.Lock()
	seen := maps.Clone(t.names.seen)
	t.names.mu.Unlock()
	for key, s := range seen {
		all := make([]Candidate, len(s.addrs))
		for i, addr := range s.addrs {
			all[i] = Candidate{Index: i, Addr: addr}
		}
		t.known(s.Host, all)
		read(all)
		s.Rule.Choose(all, s.Client)
		report := Report{Host: key.host, IPv6: key.ipv6, Asked: s.time, Signed: s.Signed}
		for _, c := range all {
			m := Mirror{Candidate: c, Reason: s.Rule.reason(c, all)}
			if c.entry != nil && c.entry.trail.Load() != nil {
				m.Trail = *c.entry.trail.Load()
			}
			report.Mirrors = append(report.Mirrors, m)
		}
		reports = append(reports, report)
	}
	return reports
}

// reason explains what Choose has done.
func (r *Rule) reason(c Candidate, all []Candidate) Reason {
	best := all[0]
	for _, other := range all {
		if other.tier() == best.tier() && other.Total < best.Total {
			best = other
		}
	}
	switch {
	case c.State == Pending:
		return Waiting
	case c.State == Unprobed:
		return NotProbed
	case best.State != Up:
		return NoneUp
	case c.State == Down:
		return Dead
	case c.tier() != best.tier():
		return Impaired
	case c.Kept && c.Addr == best.Addr:
		return Best
	case c.Kept:
		return Close
	case c.Total <= best.Total+r.tolerance(best.Cost):
		return Surplus
	}
	return Slow
}
