package probe

import (
	"slices"
	"time"
)

// TrailLength is how many measurements of an address are kept for reports.
const TrailLength = 60

// Reason says why an address is kept or dropped.
type Reason string

// The reasons for keeping an address.
const (
	ReasonBest      Reason = "best"      // It has the lowest total.
	ReasonClose     Reason = "close"     // It is within the tolerance of the best.
	ReasonRunnerUp  Reason = "runner_up" // It is beyond the tolerance, but the next best.
	ReasonNoneUp    Reason = "none_up"   // No address is up, so all are kept.
	ReasonNotProbed Reason = "unprobed"  // It is not probed, so nothing speaks against it.
)

// The reasons for dropping an address.
const (
	ReasonSurplus   Reason = "surplus"    // It is within the tolerance, but enough others are kept.
	ReasonSlow      Reason = "slow"       // It is beyond the tolerance.
	ReasonImpaired  Reason = "degraded"   // It is degraded, and another is not.
	ReasonErrorPage Reason = "error_page" // It gives an error page, and another does not.
	ReasonWaiting   Reason = "pending"    // It has no score yet. It is kept if too few are healthy.
	ReasonDead      Reason = "down"       // It does not respond.
)

// Report says what the last client of a name would be given now, and why.
type Report struct {
	Host string
	IPv6 bool
	// Asked is when the name was last asked for, to about a second.
	Asked  time.Time
	Signed bool
	// Mirrors has the best first.
	Mirrors []Mirror
}

// Mirror is one address of a Report.
type Mirror struct {
	Candidate
	Reason Reason
	// Trail has the last measurements, oldest first.
	Trail []Point
}

// Point is one measurement of an address.
type Point struct {
	Time    time.Time
	Latency time.Duration
	Up      bool
}

// extendTrail adds the outcome of a whole round to the entry's trail. It makes a new slice, since
// readers may hold the old one.
func (e *entry) extendTrail(h *history) {
	old := e.loadTrail()
	kept := old[max(0, len(old)+1-TrailLength):]
	trail := slices.Concat(kept, []Point{{Time: time.Now(), Latency: h.latencies.samples[0], Up: h.State == Up}})
	e.trail.Store(&trail)
}

// loadTrail returns the entry's trail, which must not be changed. It is nil before the first round.
func (e *entry) loadTrail() []Point {
	if trail := e.trail.Load(); trail != nil {
		return *trail
	}
	return nil
}

// Reports returns a report for each name that is in use, in no order. It starts no probe.
func (t *Table) Reports() []Report {
	var reports []Report
	for _, last := range t.recent.all() {
		if last.request.Hints {
			continue
		}
		reports = append(reports, Report{
			Host:    last.request.Host,
			IPv6:    last.candidates[0].Addr.Is6(),
			Asked:   t.epoch.Add(last.time),
			Signed:  last.request.Signed,
			Mirrors: t.explain(last),
		})
	}
	return reports
}

// explain ranks an answer again by the current scores, and gives the reason for each choice.
func (t *Table) explain(last *ranking) []Mirror {
	rule := last.request.Rule
	all := slices.Clone(last.candidates)
	t.entries.find(t.targetHost(last.request.Host), all)
	loadScores(all)
	equals := rule.Choose(all, last.request.Client)

	// The first of the equals need not be the best, since they are in the order for one client.
	best := all[equals.From]
	for _, c := range all[equals.From:equals.To] {
		if c.Total < best.Total {
			best = c
		}
	}
	var mirrors []Mirror
	for _, c := range all {
		m := Mirror{Candidate: c, Reason: rule.reason(c, best)}
		if c.entry != nil {
			m.Trail = c.entry.loadTrail()
		}
		mirrors = append(mirrors, m)
	}
	return mirrors
}

// reason says why Choose has kept or dropped a candidate.
func (r *Rule) reason(c, best Candidate) Reason {
	isClose := c.Total <= best.Total+r.tolerance(best.Cost+best.Transfer)
	switch {
	case c.State == Pending:
		return ReasonWaiting
	case c.State == Unprobed:
		return ReasonNotProbed
	case best.State != Up:
		return ReasonNoneUp
	case c.State == Down:
		return ReasonDead
	case c.tier() != best.tier() && c.ErrorStatus != 0:
		return ReasonErrorPage
	case c.tier() != best.tier():
		return ReasonImpaired
	case c.Kept && c.Addr == best.Addr:
		return ReasonBest
	case c.Kept && isClose:
		return ReasonClose
	case c.Kept:
		return ReasonRunnerUp
	case isClose:
		return ReasonSurplus
	}
	return ReasonSlow
}
