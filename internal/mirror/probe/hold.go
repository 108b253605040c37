package probe

import (
	"context"
	"time"
)

// awaitScores gives candidates their scores. While some are pending, it waits for as long as the request
// allows and as is worthwhile.
func (t *Table) awaitScores(ctx context.Context, r *Request, all []Candidate) {
	for {
		// The channel is taken before the scores, so that no score that comes in between is missed.
		newScore := *t.newScore.Load()
		loadScores(all)
		// In a flood, the probes would come too late, and every new name would be held in vain.
		if r.Wait <= 0 || t.newcomers.isBackedUp() {
			return
		}
		now := t.now()
		left := t.endOfHold(r, all, now) - now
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

// endOfHold returns the time at which each pending candidate is known to be slower than a healthy one, or
// has had all the time that the request allows.
func (t *Table) endOfHold(r *Request, all []Candidate, now time.Duration) time.Duration {
	toBeat, hasRival := t.timeToBeat(r.Rule, all)
	end := never
	for _, c := range all {
		if c.State != Pending {
			continue
		}
		deadline := c.entry.added + r.Wait
		if hasRival {
			// A probe that has not left yet may do so at any moment, and the question is then put again.
			limit := toBeat + r.Rule.headStart(c.Addr)
			if probed := c.entry.probed.get(); probed != never {
				deadline = min(deadline, probed+limit)
			} else {
				deadline = min(deadline, now+max(limit, time.Millisecond))
			}
		}
		end = max(end, deadline)
	}
	return end
}

// timeToBeat returns the time within which a probe must be answered for its address to be better than all
// healthy candidates, and not just equal. It reports false if no time can tell that. None can where
// loads count, and an address whose download has not been timed sets none.
func (t *Table) timeToBeat(rule *Rule, all []Candidate) (limit time.Duration, ok bool) {
	if t.LoadHeader != "" {
		return 0, false
	}
	for _, c := range all {
		if !c.isHealthy() || (t.Download > 0 && c.Transfer == 0) {
			continue
		}
		cost := c.Cost + c.Transfer
		own := cost - rule.headStart(c.Addr) - min(equalMargin, rule.tolerance(cost))
		if !ok || own < limit {
			limit = own
			ok = true
		}
	}
	return limit, ok
}
