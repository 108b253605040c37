package probe

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

const (
	// comebackTime is for how long after its failure a better address is expected back.
	comebackTime = time.Minute
	// Clients seldom go past the first address, so the scores of the others last runnerUpRechecks times as long.
	runnerUpRechecks = 10
	// surveyPollEvery is how often Survey looks whether the measuring is over.
	surveyPollEvery = 20 * time.Millisecond
)

// Request describes an answer that is to be ranked.
type Request struct {
	// Host is the name that was asked for.
	Host   string
	Client netip.Addr
	Rule   *Rule
	// Wait is the longest that the answer is held back for first scores. It counts from the time at
	// which the newest of its addresses was first seen.
	Wait time.Duration
	// Signed is set for an answer that can only be reordered. It is passed on to the Report.
	Signed bool
	// Hints is set for the address hints of a service binding, which get no Report.
	Hints bool
}

// Outcome sums up the scores of an answer's addresses.
type Outcome struct {
	AnyPending bool
	AnyUp      bool
	// AnyHealthy is set if an address is up, and not degraded.
	AnyHealthy bool
	AllDown    bool
	// AnyProbed is set unless all addresses are Unprobed.
	AnyProbed bool
	// Provisional is set if the probes of the next seconds may well change the order, so that clients
	// should ask again soon.
	Provisional bool
}

// unprobed is the score of every address that has no entry. It is never changed.
var unprobed = Score{State: Unprobed}

// Rank gives candidates their scores, and then sorts and marks them as [Rule.Choose] does. They need
// only Index and Addr, and must be in the order of their indexes. It also has new addresses measured,
// and chosen ones checked again.
func (t *Table) Rank(ctx context.Context, r *Request, all []Candidate) Outcome {
	for i := range all {
		all[i].Addr = all[i].Addr.Unmap()
	}
	if len(all) == 0 {
		return Outcome{}
	}
	if last := t.recent.find(r, all); last != nil && last.repeat(r, all, t.now()) {
		return last.outcome
	}
	return t.rankAnew(ctx, r, all)
}

func (t *Table) rankAnew(ctx context.Context, r *Request, all []Candidate) Outcome {
	t.findOrAddEntries(r.Host, all, t.now())
	for _, c := range all {
		// A name that is asked for again does not wait behind a flood of names that came once.
		if c.entry != nil && c.entry.uses.Load() > 0 && c.entry.history.Load().State == Pending {
			t.newcomers.hurry(c.entry)
		}
	}
	t.awaitScores(ctx, r, all)
	equals := r.Rule.Choose(all, r.Client)

	now := t.now()
	outcome := t.outcomeOf(all, now)
	t.noteWinners(all, now)
	t.recent.note(&ranking{request: *r, candidates: slices.Clone(all), equals: equals, outcome: outcome, time: now})
	return outcome
}

// loadScores gives each candidate the current score of its entry.
func loadScores(all []Candidate) {
	for i := range all {
		c := &all[i]
		if c.entry == nil {
			c.Score = &unprobed
		} else {
			c.Score = &c.entry.history.Load().Score
		}
	}
}

// outcomeOf sums up candidates that Choose has sorted.
func (t *Table) outcomeOf(sorted []Candidate, now time.Duration) Outcome {
	o := Outcome{AllDown: true}
	first := &sorted[0]
	for _, c := range sorted {
		o.AnyPending = o.AnyPending || c.State == Pending
		o.AnyUp = o.AnyUp || c.State == Up
		o.AnyHealthy = o.AnyHealthy || c.isHealthy()
		o.AnyProbed = o.AnyProbed || c.State != Unprobed
		o.AllDown = o.AllDown && c.State == Down
		o.Provisional = o.Provisional || c.State == Pending || c.isExpectedBackBefore(first)
	}
	// The half on top is the time for a check that comes on schedule.
	isOverdue := first.State == Up && first.entry.scoreAge(now) >= t.Recheck+t.Recheck/2
	o.Provisional = o.Provisional || isOverdue
	return o
}

// isExpectedBackBefore reports whether a candidate has failed only lately, and was better than the one
// that is first now.
func (c *Candidate) isExpectedBackBefore(first *Candidate) bool {
	if c.entry == nil || c.isHealthy() {
		return false
	}
	h := c.entry.history.Load()
	wasBetter := h.healthyCost > 0 && (!first.isHealthy() || h.healthyCost < first.Cost+first.Transfer)
	return wasBetter && time.Since(h.failedAt) < comebackTime
}

// noteWinners has the first address watched, and those that were kept measured again if their scores are stale.
func (t *Table) noteWinners(sorted []Candidate, now time.Duration) {
	if sorted[0].State == Up {
		sorted[0].entry.led.set(now)
	}
	staleAfter := t.Recheck
	for _, c := range sorted {
		if !c.Kept || c.State != Up {
			continue
		}
		if c.entry.scoreAge(now) >= staleAfter {
			t.checks.hurry(c.entry)
		}
		staleAfter = runnerUpRechecks * t.Recheck
	}
}

// Survey is like Rank, but first waits until every address has had its first round of probes, or until
// ctx has ended.
func (t *Table) Survey(ctx context.Context, r *Request, all []Candidate) {
	if len(all) == 0 {
		return
	}
	t.Rank(ctx, r, all)
	isBeingMeasured := func(c Candidate) bool { return c.entry != nil && c.entry.awaitsRound() }
	for slices.ContainsFunc(all, isBeingMeasured) {
		if !wait.Sleep(ctx, surveyPollEvery) {
			break
		}
	}

	// The first ranking must have no say in the second.
	restoreOrder(all)
	t.rankAnew(ctx, r, all)
}
