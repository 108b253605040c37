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
	ReasonBest      Reason = "best"     // It has the lowest total.
	ReasonClose     Reason = "close"    // It is within the tolerance of the best.
	ReasonNoneUp    Reason = "none_up"  // No address is up, so all are kept.
	ReasonNotProbed Reason = "unprobed" // It is not probed, so nothing speaks against it.
)

// The reasons for dropping an address.
const (
	ReasonSurplus  Reason = "surplus"  // It is within the tolerance, but enough others are kept.
	ReasonSlow     Reason = "slow"     // It is beyond the tolerance.
	ReasonImpaired Reason = "degraded" // It is degraded, and another is not.
	ReasonWaiting  Reason = "pending"  // It has no score yet. It is kept all the same if none is up.
	ReasonDead     Reason = "down"     // It does not respond.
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

// extendTrail adds the outcome of the last round to the entry's trail. It makes a new slice, since
// readers may hold the old one.
func (e *entry) extendTrail(now time.Time) {
	old := e.loadTrail()
	kept := old[max(0, len(old)+1-TrailLength):]
	h := e.history.Load()
	trail := slices.Concat(kept, []Point{{Time: now, Latency: h.samples[0], Up: h.State == Up}})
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
	for key, answer := range t.recent.all() {
		reports = append(reports, Report{
			Host:    key.host,
			IPv6:    key.ipv6,
			Asked:   answer.time,
			Signed:  answer.Signed,
			Mirrors: t.explain(answer),
		})
	}
	return reports
}

// explain ranks an answer by the current scores, and gives the reason for each choice.
func (t *Table) explain(answer rankedAnswer) []Mirror {
	all := make([]Candidate, len(answer.addrs))
	for i, addr := range answer.addrs {
		all[i] = Candidate{Index: i, Addr: addr}
	}
	t.findEntries(answer.Host, all)
	loadScores(all)
	answer.Rule.Choose(all, answer.Client)

	best := cheapest(all)
	var mirrors []Mirror
	for _, c := range all {
		m := Mirror{Candidate: c, Reason: answer.Rule.reason(c, best)}
		if c.entry != nil {
			m.Trail = c.entry.loadTrail()
		}
		mirrors = append(mirrors, m)
	}
	return mirrors
}

// cheapest returns the best of the candidates that Choose has sorted. That need not be the first, since
// equals are in the order for one client.
func cheapest(sorted []Candidate) Candidate {
	best := sorted[0]
	for _, c := range sorted {
		if c.tier() == best.tier() && c.Total < best.Total {
			best = c
		}
	}
	return best
}

// reason says why Choose has kept or dropped a candidate.
func (r *Rule) reason(c, best Candidate) Reason {
	switch {
	case c.State == Pending:
		return ReasonWaiting
	case c.State == Unprobed:
		return ReasonNotProbed
	case best.State != Up:
		return ReasonNoneUp
	case c.State == Down:
		return ReasonDead
	case c.tier() != best.tier():
		return ReasonImpaired
	case c.Kept && c.Addr == best.Addr:
		return ReasonBest
	case c.Kept:
		return ReasonClose
	case c.Total <= best.Total+r.tolerance(best.Cost):
		return ReasonSurplus
	}
	return ReasonSlow
}
