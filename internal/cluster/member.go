package cluster

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// pollInterval is how often a member reads the head even if the watch has reported nothing.
	pollInterval = 500 * time.Millisecond
	// lagReportInterval is how often the metrics are given the lag.
	lagReportInterval = 250 * time.Millisecond

	trimmerRole = "trimmer"
)

// Member is one of the primaries of a zone. It is the zone's authority.Order.
type Member struct {
	Config
	log     logging.Logger
	metrics Metrics

	zone   *authority.Zone
	origin zone.Name
	name   string // The origin as text, for the log and the metrics.
	space  keyspace

	conn        *connection
	releaseConn func()
	ctx         context.Context // It ends when the member stops.
	cancel      func()
	workers     sync.WaitGroup

	keys keySharing
	turn turn
	// joining is held while the member finds its place in an epoch, or seeds one.
	joining sync.Mutex

	// head is the latest head that was seen, of those that the zone can follow.
	head atomic.Pointer[head]
	base atomic.Pointer[base]
	// stepsPerRead is how many steps the next read of the log should ask for.
	stepsPerRead atomic.Uint64

	// news is closed, and replaced, when the head or the queue of turns changes.
	news atomic.Pointer[chan struct{}]
	// watchedHead is the last value of the head that the watch has reported.
	watchedHead atomic.Pointer[string]
	// restartWatch asks for the watch to be opened anew.
	restartWatch chan struct{}

	created time.Time
	// inStepAt is when the zone last had every step, in nanoseconds since created. 0 is never.
	inStepAt atomic.Int64
	// firstTryDone is closed after the first attempt to catch up, whatever its outcome.
	firstTryDone chan struct{}
}

func newMember(hub *Hub, z *authority.Zone, config Config, signing *signer.Policy) *Member {
	origin := z.Current().Origin()
	m := &Member{
		Config:       config,
		log:          hub.Log,
		metrics:      hub.Metrics,
		zone:         z,
		origin:       origin,
		name:         origin.String(),
		space:        newKeyspace(config.Prefix, origin),
		restartWatch: make(chan struct{}, 1),
		created:      time.Now(),
		firstTryDone: make(chan struct{}),
	}
	m.keys = keySharing{member: m, policy: signing}
	m.turn = turn{member: m, key: m.space.turns() + newID()}
	m.news.Store(new(make(chan struct{})))
	m.conn, m.releaseConn = hub.connect(config.Access)
	m.ctx, m.cancel = context.WithCancel(context.Background())
	return m
}

func (m *Member) start() {
	m.metrics.Started(m.name)
	m.workers.Go(m.watch)
	m.workers.Go(m.follow)
	m.workers.Go(m.reportLag)
	m.workers.Go(func() { m.Lead(m.ctx, trimmerRole, m.keepTrimmed) })
}

// stop ends the member's work. It leaves the metrics to a successor.
func (m *Member) stop() {
	m.cancel()
	m.workers.Wait()
	m.releaseConn()
}

// leave stops a member that has no successor.
func (m *Member) leave() {
	m.stop()
	m.metrics.Forget(m.name)
}

// AwaitFirstTry returns once the member has caught up or has failed to, or else after a timeout.
func (m *Member) AwaitFirstTry(timeout time.Duration) {
	// Another zone on the same connection has waited already, and a start should not wait for each.
	if m.conn.longOutage() != nil {
		return
	}
	select {
	case <-m.firstTryDone:
	case <-time.After(timeout):
	}
}

// AwaitInStep waits until the zone has had every step a moment ago. It returns false if the context
// ends first.
func (m *Member) AwaitInStep(ctx context.Context) bool {
	for !m.Joined() || m.Lag() > 2*pollInterval {
		if !wait.Sleep(ctx, retryPause) {
			return false
		}
	}
	return true
}

// Joined reports whether the zone has ever had every step.
func (m *Member) Joined() bool { return m.inStepAt.Load() != 0 }

// Lag returns the time since the zone was last known to have every step or, if it never was, since
// the member was made.
func (m *Member) Lag() time.Duration {
	return time.Since(m.created) - time.Duration(m.inStepAt.Load())
}

// Ready reports whether the lag is within its bound.
func (m *Member) Ready() bool {
	return m.MaxLag == 0 || m.Joined() && m.Lag() <= m.MaxLag
}

func (m *Member) reportLag() {
	for {
		m.metrics.SetLag(m.name, m.Lag(), m.Ready())
		if !wait.Sleep(m.ctx, lagReportInterval) {
			return
		}
	}
}

// noteInStep records that the zone had every step at a time. The write path and the follower both
// call it, so it keeps the later of two times.
func (m *Member) noteInStep(at time.Time) {
	sinceCreated := int64(max(1, at.Sub(m.created)))
	for {
		old := m.inStepAt.Load()
		if old >= sinceCreated || m.inStepAt.CompareAndSwap(old, sinceCreated) {
			return
		}
	}
}

// noteHead records a head that was read or written. The write path and the follower both call it,
// so it keeps the later of two heads.
func (m *Member) noteHead(h *head) {
	for {
		old := m.head.Load()
		oldIsLater := old != nil && old.Epoch == h.Epoch && old.Seq > h.Seq
		if oldIsLater || m.head.CompareAndSwap(old, h) {
			return
		}
	}
}
