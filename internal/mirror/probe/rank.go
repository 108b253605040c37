package probe

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

const (
	// schedulingSlack allows for probes that were asked for together, but did not start together.
	schedulingSlack = 20 * time.Millisecond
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
}

// unprobed is the score of every address that has no entry. It is never changed.
var unprobed = Score{State: Unprobed}

// Rank gives candidates their scores, and then sorts and marks them as [Rule.Choose] does. They need
// only Index and Addr. It also has new addresses measured, and chosen ones checked again.
func (t *Table) Rank(ctx context.Context, r Request, all []Candidate) {
	for i := range all {
		all[i].Addr = all[i].Addr.Unmap()
	}
	t.findOrAddEntries(r.Host, all)
	t.awaitScores(ctx, r, all)
	r.Rule.Choose(all, r.Client)

	now := t.now()
	t.recent.note(r, all, now)
	t.noteWinners(all, now)
}

// awaitScores gives candidates their scores. While some are pending, it waits for as long as the request
// allows and as seems worthwhile.
func (t *Table) awaitScores(ctx context.Context, r Request, all []Candidate) {
	for {
		// The channel is taken before the scores, so that no score that comes in between is missed.
		newScore := *t.newScore.Load()
		loadScores(all)
		if r.Wait <= 0 {
			return
		}
		left := t.timeWorthWaiting(r, all)
		if left <= 0 {
			return
		}

		select {
		case <-ctx.Done():
			return
		case <-newScore:
		case <-time.After(left):
		}
	}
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

// timeWorthWaiting returns how much longer to wait for the candidates that are pending. The result is
// not positive if there are none, or if their time is up.
func (t *Table) timeWorthWaiting(r Request, all []Candidate) time.Duration {
	anyPending := false
	var lastAdded, headStart time.Duration
	for _, c := range all {
		if c.State == Pending {
			anyPending = true
			lastAdded = max(lastAdded, c.entry.added)
			headStart = max(headStart, r.Rule.headStart(c.Addr))
		}
	}
	if !anyPending {
		return 0
	}

	// An address that is still silent well after another has responded is too slow to be kept. That does
	// not follow if loads count too.
	limit := r.Wait
	for _, c := range all {
		if c.tier() == tierHealthy && t.LoadHeader == "" {
			limit = min(limit, c.Cost+r.Rule.tolerance(c.Cost)+headStart+schedulingSlack)
		}
	}
	return lastAdded + limit - t.now()
}

// noteWinners marks the addresses that were kept, and has those measured again whose scores are stale.
func (t *Table) noteWinners(all []Candidate, now time.Duration) {
	for _, c := range all {
		if !c.Kept || c.State != Up {
			continue
		}
		setFlag(&c.entry.won)
		if c.entry.scoreAge(now) >= t.Recheck {
			c.entry.enqueue(t.winnerQueue)
		}
	}
}

// Survey is like Rank, but first waits until every address has had its first round of probes, or until
// ctx has ended.
func (t *Table) Survey(ctx context.Context, r Request, all []Candidate) {
	t.Rank(ctx, r, all)
	isBeingMeasured := func(c Candidate) bool { return c.entry != nil && c.entry.queued.Load() }
	for slices.ContainsFunc(all, isBeingMeasured) {
		if !wait.Sleep(ctx, surveyPollEvery) {
			break
		}
	}

	// The first ranking must have no say in the second, so restore the order of the answer.
	slices.SortFunc(all, func(a, b Candidate) int { return a.Index - b.Index })
	t.Rank(ctx, r, all)
}
