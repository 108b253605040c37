package probe

import (
	"context"
	"net/netip"
	"slices"
	"time"
)

// Request is an answer to rank.
type Request struct {
	Host   string
	Client netip.Addr
	Rule   *Rule
	// Wait is the longest that an answer is held after one of its addresses was first seen.
	Wait time.Duration
	// Signed is set for an answer that can only be reordered.
	Signed bool
}

// slack covers the scheduling of probes that were asked for together.
const slack = 20 * time.Millisecond

var unprobed = Score{State: Unprobed}

// Rank scores candidates, which need only Index and Addr, and sorts them as
// [Rule.Choose] does. It has new addresses measured, and chosen ones checked again.
func (t *Table) Rank(ctx context.Context, r Request, all []Candidate) {
	for i := range all {
		all[i].Addr = all[i].Addr.Unmap()
	}
	t.find(r.Host, all)
	for waiting := true; waiting; {
		news := *t.news.Load()
		read(all)
		waiting = r.Wait > 0 && await(ctx, news, t.patience(r, all))
	}
	r.Rule.Choose(all, r.Client)

	now := t.now()
	t.names.note(r, all, now)
	for _, c := range all {
		if c.Kept && c.State == Up {
			raise(&c.entry.won)
			if now-time.Duration(c.entry.measured.Load()) >= t.Recheck {
				c.entry.enqueue(t.winners)
			}
		}
	}
}

func read(all []Candidate) {
	for i := range all {
		if c := &all[i]; c.entry == nil {
			c.Score = &unprobed
		} else {
			c.Score = &c.entry.history.Load().Score
		}
	}
}

// await reports whether it is worth looking again.
func await(ctx context.Context, news <-chan struct{}, long time.Duration) bool {
	if long <= 0 {
		return false
	}
	select {
	case <-ctx.Done():
		return false
	case <-news:
	case <-time.After(long):
	}
	return true
}

// patience is how much longer to wait. An address that is still silent when another has
// responded is the slower one, unless loads may say otherwise.
func (t *Table) patience(r Request, all []Candidate) time.Duration {
	newest, long := time.Duration(-1), r.Wait
	var headStart time.Duration
	for _, c := range all {
		if c.State == Pending {
			newest, headStart = max(newest, c.entry.added), max(headStart, r.Rule.headStart(c.Addr))
		}
	}
	for _, c := range all {
		if c.tier() == 0 && t.LoadHeader == "" {
			long = min(long, c.Cost+r.Rule.tolerance(c.Cost)+headStart+slack)
		}
	}
	if newest < 0 {
		return 0
	}
	return newest + long - t.now()
}

// Survey is Rank once every address has had its first round, or ctx has ended.
func (t *Table) Survey(ctx context.Context, r Request, all []Candidate) {
	busy := func(c Candidate) bool { return c.entry != nil && c.entry.queued.Load() }
	t.Rank(ctx, r, all)
	for waiting := true; waiting; {
		waiting = slices.ContainsFunc(all, busy) && await(ctx, nil, slack)
	}
	slices.SortFunc(all, func(a, b Candidate) int { return a.Index - b.Index })
	t.Rank(ctx, r, all)
}
