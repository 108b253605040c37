// Package secondary keeps a copy of a zone in step with its primaries (RFC 1034,
// section 4.3.5; RFC 1996), and forwards updates to them (RFC 2136, section 6).
package secondary

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// Without a usable copy, the wait between attempts doubles from one of these to the other.
	firstBackoff = time.Second
	maxBackoff   = time.Minute

	// NOTIFY is easy to forge. After idleRounds in a row that brought nothing,
	// each further one is followed by idleGap.
	idleRounds = 3
	idleGap    = 100 * time.Millisecond
	// failureGap follows a round that failed, whatever is notified meanwhile.
	failureGap = time.Second

	// expiryPrecision is the share of the expire time by which the stored expiry may
	// lag, which spares most refreshes a write.
	expiryPrecision = 100
)

// ErrLocal marks an error of Copy.Take that is no fault of the transfer.
var ErrLocal = errors.New("on this server")

// Copy is the local copy of the zone.
type Copy interface {
	// Current is nil before the first transfer.
	Current() *zone.Snapshot
	// Take stores all of a transfer that is Full or Incremental, or nothing.
	Take(from Primary, got xfr.Received) error
	// Expiry is what SetExpiry stored, or the zero time.
	Expiry() time.Time
	SetExpiry(time.Time)
}

// Config is what a Follower needs. The functions must not be nil.
type Config struct {
	Origin    zone.Name
	Primaries []Primary
	Limits    zone.Limits
	Copy      Copy
	// Slots limits the transfers from each primary, together with those of the other followers that
	// share it. If it is nil, the follower has slots of its own.
	Slots *TransferSlots

	// OnResult is told how each exchange with a primary ended. Kind is empty with an error.
	OnResult func(from Primary, kind xfr.Kind, err error)
	// OnFallback is told why an IXFR is followed by an AXFR.
	OnFallback func(from Primary, why error)
	// OnExpiry is told when the copy runs out.
	OnExpiry func()
}

// Follower is the secondary of one zone.
type Follower struct {
	Config
	peers      []*peer
	notified   chan struct{}
	notifier   atomic.Pointer[peer] // nil if the NOTIFY could be from any
	expires    atomic.Int64         // in nanoseconds since 1970
	forwarding chan struct{}
}

// New returns a follower that has yet to Run.
func New(cfg Config) *Follower {
	if cfg.Slots == nil {
		cfg.Slots = new(TransferSlots)
	}
	f := &Follower{Config: cfg, notified: make(chan struct{}, 1), forwarding: make(chan struct{}, MaxForwarding)}
	for _, p := range cfg.Primaries {
		f.peers = append(f.peers, &peer{Primary: p, server: &keyedServer{Primary: p, slots: cfg.Slots}})
	}
	if z := cfg.Copy.Current(); z != nil {
		if expiry := cfg.Copy.Expiry(); expiry.IsZero() { // it came from a file, or was a primary's
			f.confirm(xfr.TimersOf(z.SOA()).Expire)
		} else {
			f.expires.Store(expiry.UnixNano())
		}
	}
	return f
}

// Left is how long the copy may still be served. It is 0 if there is none.
func (f *Follower) Left() time.Duration { return max(0, time.Until(time.Unix(0, f.expires.Load()))) }

// confirm notes that the copy is as new as one that is good for so long.
func (f *Follower) confirm(left time.Duration) {
	limit := xfr.TimersOf(f.Copy.Current().SOA()).Expire
	expiry := time.Now().Add(min(max(left, f.Left()), limit))
	f.expires.Store(expiry.UnixNano())
	if expiry.Sub(f.Copy.Expiry()).Abs() > limit/expiryPrecision {
		f.Copy.SetExpiry(expiry)
	}
}

// Notify starts a refresh, if the sender has the address or the verified key of a
// primary, and reports whether it has.
func (f *Follower) Notify(sender netip.Addr, key string) bool {
	var candidates []*peer
	for _, p := range f.peers {
		if p.Address.Addr().WithZone("") == sender {
			candidates = append(candidates, p)
		}
	}
	switch {
	case len(candidates) == 1:
		f.wake(candidates[0])
	case len(candidates) > 1, key != "" && slices.ContainsFunc(f.peers, func(p *peer) bool { return p.Key == key }):
		f.wake(nil)
	default:
		return false
	}
	return true
}

func (f *Follower) wake(notifier *peer) {
	// If two primaries notify before either is asked, all are asked.
	if len(f.notified) > 0 && f.notifier.Load() != notifier {
		notifier = nil
	}
	f.notifier.Store(notifier)
	select {
	case f.notified <- struct{}{}:
	default:
	}
}

// Run refreshes the copy now, when the SOA's timers say so and when notified,
// until ctx ends.
func (f *Follower) Run(ctx context.Context) {
	checkExpiry := func() {
		if f.Copy.Current() != nil && f.Left() == 0 {
			f.OnExpiry()
		}
	}
	checkExpiry()
	due, alarm := time.NewTimer(0), time.AfterFunc(math.MaxInt64, checkExpiry)
	defer due.Stop()
	defer alarm.Stop()
	backoff, idle := firstBackoff, 0
	for {
		if left := f.Left(); left > 0 {
			alarm.Reset(left + time.Millisecond)
		}
		var notifier *peer
		select {
		case <-ctx.Done():
			return
		case <-due.C:
		case <-f.notified:
			notifier = f.notifier.Load()
		}
		before := f.Copy.Current()
		ok := notifier != nil && f.transfer(ctx, notifier) || f.refresh(ctx, notifier)

		var wait, gap time.Duration
		switch now := f.Copy.Current(); {
		case ok:
			// The copy of another secondary may have less time left than a refresh takes.
			wait, backoff = min(xfr.TimersOf(now.SOA()).Refresh, max(f.Left()/2, time.Second)), firstBackoff
			idle++
			if now != before {
				idle = 0
			} else if idle > idleRounds {
				gap = idleGap
			}
		case f.Left() > 0:
			wait, gap = xfr.TimersOf(now.SOA()).Retry, failureGap
		default:
			wait, gap, backoff = backoff, failureGap, min(2*backoff, maxBackoff)
		}
		due.Reset(wait - rand.N(wait/10)) // zones that started together drift apart
		if gap > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(gap):
			}
		}
	}
}
