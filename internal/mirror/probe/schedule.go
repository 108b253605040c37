package probe

import (
	"context"
	"sync"
	"time"
)

const (
	// A target is forgotten when it has not been asked for in idleIntervals times the Interval, or in
	// minIdleTime if that is longer.
	idleIntervals = 10
	minIdleTime   = 2 * time.Minute

	// watchTime is for how long after an answer its first address is checked in every Recheck, and so are
	// those that have just failed. A client whose connection breaks asks again, and should then not be
	// sent to the same address.
	watchTime = 15 * time.Second
	// An address that has failed is tried again after the time since then, divided by retryDivisor.
	retryDivisor = 4

	// The table is swept sweepsPerCheck times in each Recheck, and at least once a second.
	sweepsPerCheck = 8
)

// Run measures the table's targets until ctx ends.
func (t *Table) Run(ctx context.Context) {
	var workers sync.WaitGroup
	for range laneWorkers {
		workers.Go(func() { t.work(ctx, t.newcomers) })
		workers.Go(func() { t.work(ctx, t.checks) })
	}

	sweeps := time.NewTicker(min(t.shortestPause()/sweepsPerCheck, time.Second))
	defer sweeps.Stop()
	cleanings := time.NewTicker(time.Second)
	defer cleanings.Stop()
	for {
		select {
		case <-sweeps.C:
			t.sweep(t.now())
		case <-cleanings.C:
			cutoff := t.now() - max(minIdleTime, idleIntervals*t.Interval)
			t.entries.forgetIdle(cutoff)
			t.recent.forgetBefore(cutoff)
		case <-ctx.Done():
			workers.Wait()
			t.observer.OnResize(-t.entries.size())
			return
		}
	}
}

// work measures one target of a lane after another, until ctx ends.
func (t *Table) work(ctx context.Context, l *lane) {
	for e := l.next(ctx); e != nil; e = l.next(ctx) {
		t.measure(ctx, l, e)
		e.phase.CompareAndSwap(phaseRunning, phaseIdle)
	}
}

// sweep queues the targets that are due.
func (t *Table) sweep(now time.Duration) {
	for e := range t.entries.all {
		h := e.history.Load()
		switch {
		case h.State == Pending:
			t.newcomers.add(e) // The queue may have been full when it came.
		case e.scoreAge(now) < t.pauseFor(e, h, now):
		case now-e.led.get() < t.Interval+watchTime:
			t.checks.hurry(e)
		default:
			t.checks.add(e)
		}
	}
}

// pauseFor returns how long an entry with a history rests between two rounds.
func (t *Table) pauseFor(e *entry, h *history, now time.Duration) time.Duration {
	switch {
	case h.isHealthy() && now-e.led.get() < watchTime:
		return t.shortestPause()
	case !h.failedAt.IsZero() && now-e.asked.get() < watchTime:
		// This goes on after the address has come back, so that it soon lives its losses down.
		return min(t.Interval, max(t.Recheck, time.Since(h.failedAt)/retryDivisor))
	}
	return t.Interval
}

func (t *Table) shortestPause() time.Duration { return min(t.Recheck, t.Interval) }
