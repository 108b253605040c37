package probe

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

// The limits of each of a table's two lanes.
const (
	// laneWorkers is how many targets are measured at once.
	laneWorkers = 64
	// probesPerSecond is the rate at which probes are sent. A second's worth may go at once.
	probesPerSecond = 200
)

// A lane is the way by which targets come to be measured. It has workers and a rate of its own.
type lane struct {
	ordinary chan *entry
	urgent   chan *entry
	limiter  *rate.Limiter
}

func newLane() *lane {
	return &lane{
		ordinary: make(chan *entry, MaxTargets),
		urgent:   make(chan *entry, MaxTargets),
		limiter:  rate.NewLimiter(probesPerSecond, probesPerSecond),
	}
}

// add has an entry measured in its turn.
func (l *lane) add(e *entry) { e.enqueue(l.ordinary, phaseQueued) }

// hurry has an entry measured soon, even if it is waiting for its turn already.
func (l *lane) hurry(e *entry) { e.enqueue(l.urgent, phaseHurried) }

// isBackedUp reports whether so many entries wait that a new one will not be measured at once.
func (l *lane) isBackedUp() bool { return len(l.ordinary) > laneWorkers }

// next waits for an entry to measure, and returns nil once ctx has ended. It takes from the two queues at
// random, so that the short one is quick and neither starves.
func (l *lane) next(ctx context.Context) *entry {
	for ctx.Err() == nil {
		var e *entry
		select {
		case e = <-l.ordinary:
		case e = <-l.urgent:
		case <-ctx.Done():
			return nil
		}
		if e.claim() {
			return e
		}
	}
	return nil
}

// awaitTurn waits until a probe may be sent, and reports false if ctx ends first. The limiter's own Wait
// would fail ahead of a deadline, and a round would then take that for a fault of the address.
func (l *lane) awaitTurn(ctx context.Context) bool {
	now := time.Now()
	if delay := l.limiter.ReserveN(now, 1).DelayFrom(now); delay > 0 {
		return wait.Sleep(ctx, delay)
	}
	return ctx.Err() == nil
}
