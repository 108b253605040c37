package cluster

import (
	"context"
	"net/url"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

var log = clog.NewWithPlugin("dynupdate")

// The defaults of a Config.
const (
	DefaultPrefix   = "/waypost/"
	DefaultMaxLag   = 30 * time.Second
	DefaultLogBytes = 8 << 20
)

// pollEvery is how often a member asks for the head, though nothing has told it to.
const pollEvery = 500 * time.Millisecond

// Config is the operator's choices.
type Config struct {
	Access
	Prefix string
	// Secret encrypts the DNSSEC keys. If it is empty they stay out of etcd.
	Secret string
	// MaxLag is the most that a member which is ready may be behind. 0 is no limit.
	MaxLag time.Duration
	// LogBytes is the least log that calls for a new snapshot.
	LogBytes int64
	// NoCompaction leaves the old revisions of etcd to its operator.
	NoCompaction bool
}

// Member is one primary of a zone. It is the zone's authority.Order.
type Member struct {
	Config
	zone   *authority.Zone
	origin zone.Name
	name   string
	space  keyspace
	conn   *connection
	ctx    context.Context
	stop   func()
	work   sync.WaitGroup

	keys    keys
	turn    turn
	seeding sync.Mutex
	head    atomic.Pointer[head] // the latest that was seen, if the zone can follow it
	base    atomic.Pointer[base]
	news    atomic.Pointer[chan struct{}] // is closed when the head or the turns change
	watched atomic.Pointer[string]        // the last head that the watch has brought
	rewatch chan struct{}

	born      time.Time
	confirmed atomic.Int64  // when the zone last had every step, since born; 0 for never
	tried     chan struct{} // is closed after the first attempt to catch up
}

// Membership is a zone's place among primaries, which a reload may change. The zero value is none.
type Membership struct{ atomic.Pointer[Member] }

// Set gives a zone the order in etcd, or with a nil config its own. Signing may be nil. The
// zone takes updates throughout. Only one call may run at a time.
func (ms *Membership) Set(z *authority.Zone, config *Config, signing *signer.Policy) {
	old := ms.Load()
	switch {
	case config == nil:
		ms.Store(nil)
		if old != nil {
			z.SetOrder(nil)
			old.stop()
			forgetMetrics(old.name)
		}
	case old == nil || !reflect.DeepEqual(old.Config, *config) || !reflect.DeepEqual(old.keys.policy, signing):
		m := newMember(z, *config, signing)
		z.SetOrder(m)
		ms.Store(m)
		if old != nil {
			old.stop()
		}
		m.start()
	}
}

// Leave is for a zone that is about to close. It takes no more updates.
func (ms *Membership) Leave() {
	if m := ms.Swap(nil); m != nil {
		m.stop()
		forgetMetrics(m.name)
	}
}

func newMember(z *authority.Zone, config Config, signing *signer.Policy) *Member {
	origin := z.Current().Origin()
	m := &Member{
		Config: config, zone: z, origin: origin, name: origin.String(), space: keyspace(config.Prefix + url.PathEscape(origin.String()) + "/"),
		born: time.Now(), tried: make(chan struct{}), rewatch: make(chan struct{}, 1),
	}
	m.keys = keys{m: m, policy: signing}
	m.turn = turn{m: m, key: m.space.key("turn/" + newID())}
	m.news.Store(new(make(chan struct{})))
	var release, cancel func()
	m.conn, release = connect(config.Access)
	m.ctx, cancel = context.WithCancel(context.Background())
	m.stop = func() {
		cancel()
		m.work.Wait()
		release()
	}
	return m
}

func (m *Member) start() {
	m.work.Go(m.watch)
	m.work.Go(m.follow)
	m.work.Go(m.report)
	m.work.Go(func() { m.Lead(m.ctx, "trimmer", m.keepTrimmed) })
}

// AwaitFirstTry returns once the member has caught up or failed to, or after some time.
func (m *Member) AwaitFirstTry(longest time.Duration) {
	if known := m.conn.outage.Load(); known != nil && time.Since(known.since) > patience {
		return // another zone has waited already
	}
	select {
	case <-m.tried:
	case <-time.After(longest):
	}
}

// AwaitInStep waits until the member has just had every step. It is false if ctx ends first.
func (m *Member) AwaitInStep(ctx context.Context) bool {
	for !m.Joined() || m.Lag() > 2*pollEvery {
		if !sleep(ctx, retryPause) {
			return false
		}
	}
	return true
}

func (m *Member) confirm(at time.Time) {
	for since := int64(max(1, at.Sub(m.born))); ; {
		if old := m.confirmed.Load(); old >= since || m.confirmed.CompareAndSwap(old, since) {
			return
		}
	}
}

// Joined reports whether the zone has ever had every step.
func (m *Member) Joined() bool { return m.confirmed.Load() != 0 }

// Lag is the time since the zone was last known to have every step, or since the start.
func (m *Member) Lag() time.Duration { return time.Since(m.born) - time.Duration(m.confirmed.Load()) }

// Ready reports whether the lag is within its bound.
func (m *Member) Ready() bool { return m.MaxLag == 0 || m.Joined() && m.Lag() <= m.MaxLag }

// see keeps the latest head, of those that two goroutines read side by side.
func (m *Member) see(h *head) {
	for {
		old := m.head.Load()
		if old != nil && old.Epoch == h.Epoch && old.Seq > h.Seq || m.head.CompareAndSwap(old, h) {
			return
		}
	}
}

func sleep(ctx context.Context, d time.Duration) (completed bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
