package cluster

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// pollInterval is how often a session reads etcd even if nothing happens.
	pollInterval = 500 * time.Millisecond

	trimmerRole = "trimmer"
)

// Member is one of the primaries of a zone. It is the zone's authority.Order.
type Member struct {
	Config
	log     logging.Logger
	metrics Metrics
	label   Label

	zone   *authority.Zone
	origin zone.Name
	name   string // The origin as text, for the log.
	space  keyspace

	session        *session
	releaseSession func()
	conn           *connection
	ctx            context.Context // It ends when the member stops.
	cancel         func()
	following      *schedule.Task
	// trimming is nil unless this primary has the trimmer's role.
	trimming      atomic.Pointer[schedule.Task]
	resignTrimmer func()

	rolesMu     sync.Mutex
	candidacies []*candidacy

	keys keySharing
	turn turn
	// joining is held while the member finds its place in an epoch, or seeds one.
	joining sync.Mutex

	// head is the latest head that was seen, of those that the zone can follow.
	head atomic.Pointer[head]
	base atomic.Pointer[base]
	// stepsPerRead is how many steps the next read of the log should ask for.
	stepsPerRead atomic.Uint64
	stepsBehind  atomic.Uint64
	isHalted     atomic.Bool
	isWithdrawn  atomic.Bool

	// news is closed, and replaced, when the head or the queue of turns changes.
	news atomic.Pointer[chan struct{}]
	// heardStep is the last head that the watch has reported, or nil.
	heardStep atomic.Pointer[place]
	// mustRead is set if etcd may have a change that is no new step.
	mustRead atomic.Bool
	// heard counts the reports, and handled is what that count was when the zone last caught up. While
	// they are equal, the session's pulse vouches for the zone.
	heard   atomic.Uint64
	handled atomic.Uint64
	// sweptRevision is the revision of the head when the pulse last looked at it. Only that uses it.
	sweptRevision int64
	wasSwept      bool

	created time.Time
	// inStepAt is when the zone was last seen to have every step, in nanoseconds since created. 0 is never.
	inStepAt atomic.Int64
	// firstTryDone is closed by noteFirstTry, after the first attempt to catch up, whatever its outcome.
	firstTryDone chan struct{}
	noteFirstTry func()
}

func newMember(hub *Hub, z *authority.Zone, config Config, signing *signer.Policy, label Label) *Member {
	origin := z.Current().Origin()
	m := &Member{
		Config:       config,
		log:          hub.Log,
		metrics:      hub.Metrics,
		label:        label,
		zone:         z,
		origin:       origin,
		name:         origin.String(),
		space:        newKeyspace(config.Prefix, origin),
		created:      time.Now(),
		firstTryDone: make(chan struct{}),
	}
	m.noteFirstTry = sync.OnceFunc(func() { close(m.firstTryDone) })
	m.keys = keySharing{member: m, policy: signing}
	m.turn = turn{member: m, key: m.space.turns() + newID()}
	m.news.Store(new(make(chan struct{})))
	m.heard.Store(1)
	m.session, m.releaseSession = hub.openSession(&config)
	m.conn = m.session.conn
	m.ctx, m.cancel = context.WithCancel(context.Background())

	f := &follower{Member: m}
	f.trouble.Admit("starting")
	m.following = m.session.followLane().NewTask(f.run)
	return m
}

func (m *Member) start() {
	m.metrics.Started(m.label)
	m.session.add(m)
	m.following.Wake()
	m.resignTrimmer = m.Stand(trimmerRole, m.startTrimming)
}

// stop ends the member's work.
func (m *Member) stop() {
	m.cancel()
	m.session.remove(m)
	m.following.Stop()
	m.resignTrimmer()
	m.noteFirstTry()
	m.releaseSession()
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
	for !m.isInStep() {
		if !wait.Sleep(ctx, retryPause) {
			return false
		}
	}
	return true
}

func (m *Member) isInStep() bool { return m.Joined() && m.Lag() <= 3*pollInterval }

// Joined reports whether the zone has ever had every step.
func (m *Member) Joined() bool { return m.inStepAt.Load() != 0 }

// Lag returns the time since the zone was last known to have every step or, if it never was, since
// the member was made.
func (m *Member) Lag() time.Duration { return time.Since(m.lastInStep()) }

func (m *Member) lastInStep() time.Time {
	// The session's time is read first, since news that came before it has been counted by then.
	confirmed := m.session.confirmedAt.Load()
	seen := m.created.Add(time.Duration(m.inStepAt.Load()))
	if confirmed != nil && m.handled.Load() == m.heard.Load() && confirmed.After(seen) {
		return *confirmed
	}
	return seen
}

// Ready reports whether the lag is within its bound.
func (m *Member) Ready() bool {
	return m.MaxLag == 0 || m.Joined() && m.Lag() <= m.MaxLag
}

// noteInStep records that the zone had every step at a time. The write path and the follower both
// call it, so it keeps the later of two times.
func (m *Member) noteInStep(at time.Time) {
	sinceCreated := int64(at.Sub(m.created))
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
			break
		}
	}
	if trimming := m.trimming.Load(); trimming != nil {
		trimming.Wake()
	}
}
