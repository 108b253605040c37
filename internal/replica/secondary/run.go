package secondary

import (
	"context"
	"time"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// While there is no usable copy, the delay between attempts doubles from firstBackoff up to
	// maxBackoff.
	firstBackoff = time.Second
	maxBackoff   = time.Minute

	// A NOTIFY is easy to forge. So after maxIdleRounds in a row that have brought nothing, each further
	// one is followed by idlePause.
	maxIdleRounds = 3
	idlePause     = 100 * time.Millisecond
	// failurePause follows a round that has failed.
	failurePause = time.Second
)

// Start has the copy refreshed after a delay, whenever the SOA's timers say so, and whenever the follower
// is notified.
func (f *Follower) Start(delay time.Duration) { f.task.StartAfter(delay) }

// Stop ends the follower's work, and waits for that.
func (f *Follower) Stop() { f.task.Stop() }

// run is the work of the follower's task.
func (f *Follower) run(ctx context.Context) schedule.Next {
	f.reportIfExpired()
	before := f.Copy.Current()
	confirmed := f.round(ctx)
	after := f.Copy.Current()
	f.hasTried.Store(true)

	var next schedule.Next
	if confirmed {
		next = f.pace.afterSuccess(after, f.TimeLeft(), after != before)
	} else {
		next = f.pace.afterFailure(after, f.TimeLeft())
	}
	next.Delay = schedule.Spread(next.Delay)
	if left := f.TimeLeft(); left > 0 {
		f.expiryIsReported = false
		next.Delay = min(next.Delay, left+time.Millisecond)
	}
	return next
}

func (f *Follower) reportIfExpired() {
	if f.Copy.Current() != nil && f.TimeLeft() == 0 && !f.expiryIsReported {
		f.expiryIsReported = true
		f.OnExpiry()
	}
}

// round brings the copy up to date, and reports whether a primary has confirmed it. If a primary has
// notified us, a transfer from that one is tried first, without asking for its serial.
func (f *Follower) round(ctx context.Context) (confirmed bool) {
	var first *peer
	select {
	case <-f.notified:
		first = f.notifier.Load()
	default:
	}
	// With no copy and no choice of primaries, the serial would decide nothing.
	if len(f.peers) == 1 && f.Copy.Current() == nil {
		first = f.peers[0]
	}

	if first != nil && f.transfer(ctx, first) {
		return true
	}
	return f.refresh(ctx, first)
}

// A pacer decides when the next round takes place.
type pacer struct {
	backoff    time.Duration // The next delay, if there is no usable copy.
	idleRounds int           // How many successful rounds have brought nothing since one that did.
}

// afterSuccess takes the copy, the time that it has left, and whether the round has changed it.
func (p *pacer) afterSuccess(z *zone.Snapshot, left time.Duration, changed bool) schedule.Next {
	p.backoff = firstBackoff
	if changed {
		p.idleRounds = 0
	} else {
		p.idleRounds++
	}

	// A copy from another secondary may have less time left than the refresh interval.
	next := schedule.Next{Delay: min(xfr.TimersOf(z.SOA()).Refresh, max(left/2, time.Second))}
	if p.idleRounds > maxIdleRounds {
		next.Pause = idlePause
	}
	return next
}

// afterFailure takes the copy, which may be nil, and the time that it has left.
func (p *pacer) afterFailure(z *zone.Snapshot, left time.Duration) schedule.Next {
	if left > 0 {
		return schedule.Next{Delay: xfr.TimersOf(z.SOA()).Retry, Pause: failurePause}
	}
	next := schedule.Next{Delay: p.backoff, Pause: failurePause}
	p.backoff = min(2*p.backoff, maxBackoff)
	return next
}
