// Package secondary keeps a copy of a zone in step with its primaries (RFC 1034, section 4.3.5;
// RFC 1996), and forwards updates to them (RFC 2136, section 6).
//
// [New] makes the [Follower] of a zone, and [Follower.Start] begins its work. The server tells it of each
// NOTIFY with [Follower.Notify], asks [Follower.TimeLeft] whether the copy may still be served, and hands
// updates to [Follower.Forward].
package secondary

import (
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/base/progress"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// expiryPrecision lets the stored expiry differ from the real one by a hundredth of the SOA's expire
// time. That spares most refreshes a write.
const expiryPrecision = 100

// ErrLocal marks an error of Copy.Store that is the fault of this server, and not of the transfer.
var ErrLocal = errors.New("on this server")

// Copy is the local copy of the zone.
type Copy interface {
	// Current returns the copy, or nil before the first transfer.
	Current() *zone.Snapshot
	// Store stores a transfer that is Full or Incremental. It stores all of it or nothing.
	Store(from Primary, got xfr.Received) error
	// Expiry returns what SetExpiry has stored, or the zero time.
	Expiry() time.Time
	// SetExpiry stores when the copy runs out, so that this outlasts a restart.
	SetExpiry(time.Time)
}

// Config is what a Follower needs. The functions must not be nil.
type Config struct {
	Origin zone.Name
	// Primaries is in the order of preference.
	Primaries []Primary
	Limits    zone.Limits
	Copy      Copy
	// Links is what the follower shares with those of the other zones.
	Links *Links

	// OnResult is told how each exchange with a primary has ended. With an error, kind is empty.
	OnResult func(from Primary, kind xfr.Kind, err error)
	// OnFallback is told why an IXFR is followed by an AXFR.
	OnFallback func(from Primary, why error)
	// OnExpiry is told when the copy runs out.
	OnExpiry func()
	// OnProgress, unless it is nil, is told how far a long transfer has come.
	OnProgress progress.Reporter
}

// Follower is the secondary of one zone.
type Follower struct {
	Config
	peers []*peer

	// notified has an element while a NOTIFY waits to be acted on.
	notified chan struct{}
	// notifier is the primary that has sent that NOTIFY, or nil if it could be any.
	notifier atomic.Pointer[peer]
	// expires is when the copy runs out, in nanoseconds since 1970.
	expires atomic.Int64
	// forwarding has an element for each update that is on its way to a primary.
	forwarding chan struct{}
	// wantsAll is set from Refetch until a whole zone has come.
	wantsAll atomic.Bool
	hasTried atomic.Bool

	task *schedule.Task
	// Only the task uses the fields below.
	pace             pacer
	expiryIsReported bool
}

// New returns a follower, which fetches nothing until it is started or notified.
func New(cfg Config) *Follower {
	f := &Follower{
		Config:     cfg,
		notified:   make(chan struct{}, 1),
		forwarding: make(chan struct{}, MaxForwarding),
		pace:       pacer{backoff: firstBackoff},
	}
	f.task = cfg.Links.laneFor(cfg.Primaries[0]).NewTask(f.run)
	for _, p := range cfg.Primaries {
		f.peers = append(f.peers, &peer{Primary: p, server: cfg.Links.serverFor(p)})
	}
	f.loadExpiry()
	return f
}

// loadExpiry finds out how long the copy that the follower starts with may be served.
func (f *Follower) loadExpiry() {
	z := f.Copy.Current()
	if z == nil {
		return
	}
	expiry := f.Copy.Expiry()
	if expiry.IsZero() {
		// The copy came from a file, or from a time when this server was a primary. It counts as fresh.
		f.extendExpiry(xfr.TimersOf(z.SOA()).Expire)
		return
	}
	f.expires.Store(expiry.UnixNano())
}

// TimeLeft returns how long the copy may still be served. That is 0 if there is none, or if it has expired.
func (f *Follower) TimeLeft() time.Duration {
	return max(0, time.Until(f.Expiry()))
}

// Expiry returns when the copy runs out, or has done so. There must be a copy.
func (f *Follower) Expiry() time.Time { return time.Unix(0, f.expires.Load()) }

// HasTried reports whether the follower's first round is over, whatever its outcome.
func (f *Follower) HasTried() bool { return f.hasTried.Load() }

// Refetch has the whole zone fetched anew, and taken whatever its serial. The copy is served until then.
func (f *Follower) Refetch() {
	f.wantsAll.Store(true)
	f.wake(nil)
}

// takesAnySerial reports whether the copy gives way even to one that is not newer.
func (f *Follower) takesAnySerial() bool { return f.TimeLeft() == 0 || f.wantsAll.Load() }

// extendExpiry notes that the copy is as new as one that has so much time left. The copy keeps its own
// time if that is more, but never gets more than its SOA allows.
func (f *Follower) extendExpiry(left time.Duration) {
	limit := xfr.TimersOf(f.Copy.Current().SOA()).Expire
	expiry := time.Now().Add(min(max(left, f.TimeLeft()), limit))
	f.expires.Store(expiry.UnixNano())
	if expiry.Sub(f.Copy.Expiry()).Abs() > limit/expiryPrecision {
		f.Copy.SetExpiry(expiry)
	}
}

// Notify handles a NOTIFY. It starts a refresh if the sender has the address of a primary, or has
// signed with the key of one, and reports whether that is so. Key must be verified, or else empty.
func (f *Follower) Notify(sender netip.Addr, key string) bool {
	var atAddress []*peer
	for _, p := range f.peers {
		if p.Address.Addr().WithZone("") == sender {
			atAddress = append(atAddress, p)
		}
	}

	switch {
	case len(atAddress) == 1:
		f.wake(atAddress[0])
	case len(atAddress) > 1 || f.isKeyOfPrimary(key):
		f.wake(nil)
	default:
		return false
	}
	return true
}

func (f *Follower) isKeyOfPrimary(key string) bool {
	return key != "" && slices.ContainsFunc(f.peers, func(p *peer) bool { return p.Key == key })
}

// wake starts a round with the primary that has news, or with all of them if that is nil.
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
	f.task.Wake()
}
