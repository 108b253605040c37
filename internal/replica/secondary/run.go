package secondary

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/waypost-dns/waypost/internal/base/wait"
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

// Run refreshes the copy at once, whenever the SOA's timers say so, and whenever it is notified, until
// ctx ends.
func (f *Follower) Run(ctx context.Context) {
	f.reportIfExpired()
	expiryAlarm := time.AfterFunc(math.MaxInt64, f.reportIfExpired)
	defer expiryAlarm.Stop()
	nextRound := time.NewTimer(0)
	defer nextRound.Stop()

	pace := pacer{backoff: firstBackoff}
	for {
		if left := f.TimeLeft(); left > 0 {
			expiryAlarm.Reset(left + time.Millisecond)
		}
		var notifier *peer
		select {
		case <-ctx.Done():
			return
		case <-nextRound.C:
		case <-f.notified:
			notifier = f.notifier.Load()
		}

		before := f.Copy.Current()
		confirmed := f.round(ctx, notifier)
		after := f.Copy.Current()

		var next schedule
		if confirmed {
			next = pace.afterSuccess(after, f.TimeLeft(), after != before)
		} else {
			next = pace.afterFailure(after, f.TimeLeft())
		}
		nextRound.Reset(withJitter(next.delay))
		if next.pause > 0 {
			wait.Sleep(ctx, next.pause)
		}
	}
}

func (f *Follower) reportIfExpired() {
	if f.Copy.Current() != nil && f.TimeLeft() == 0 {
		f.OnExpiry()
	}
}

// round brings the copy up to date, and reports whether a primary has confirmed it. If a primary has
// notified us, a transfer from that one is tried first, without asking for its serial.
func (f *Follower) round(ctx context.Context, notifier *peer) (confirmed bool) {
	if notifier != nil && f.transfer(ctx, notifier) {
		return true
	}
	return f.refresh(ctx, notifier)
}

// withJitter shortens a delay by up to a tenth, so that zones which started together drift apart.
func withJitter(delay time.Duration) time.Duration { return delay - rand.N(delay/10) }

// A schedule says when the next round takes place.
type schedule struct {
	// delay is the time until the next round, if no NOTIFY comes.
	delay time.Duration
	// pause is the time for which not even a NOTIFY starts a round.
	pause time.Duration
}

// A pacer decides on the schedule after each round.
type pacer struct {
	backoff    time.Duration // The next delay, if there is no usable copy.
	idleRounds int           // How many successful rounds have brought nothing since one that did.
}

// afterSuccess takes the copy, the time that it has left, and whether the round has changed it.
func (p *pacer) afterSuccess(z *zone.Snapshot, left time.Duration, changed bool) schedule {
	p.backoff = firstBackoff
	if changed {
		p.idleRounds = 0
	} else {
		p.idleRounds++
	}

	// A copy from another secondary may have less time left than the refresh interval.
	next := schedule{delay: min(xfr.TimersOf(z.SOA()).Refresh, max(left/2, time.Second))}
	if p.idleRounds > maxIdleRounds {
		next.pause = idlePause
	}
	return next
}

// afterFailure takes the copy, which may be nil, and the time that it has left.
func (p *pacer) afterFailure(z *zone.Snapshot, left time.Duration) schedule {
	if left > 0 {
		return schedule{delay: xfr.TimersOf(z.SOA()).Retry, pause: failurePause}
	}
	next := schedule{delay: p.backoff, pause: failurePause}
	p.backoff = min(2*p.backoff, maxBackoff)
	return next
}
