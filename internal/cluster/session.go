package cluster

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
)

const (
	// followLaneWidth is how many zones of a session may read etcd in the background at once.
	followLaneWidth = 32
	// trimLaneWidth is how many may write a snapshot at once.
	trimLaneWidth = 2
	// troubleLogBurst is how many zones of a session get a line about trouble before the rate is limited.
	troubleLogBurst = 50
)

// A session is what all the zones with one connection and one prefix share: a watch that tells which of
// them has changed, a pulse that proves that the watch is current, and a lease. So a quiet zone costs
// neither a goroutine nor a request.
type session struct {
	conn        *connection
	releaseConn func()
	prefix      string
	scheduler   schedule.Scheduler
	troubleLog  logging.Throttle

	ctx     context.Context // It ends when the session closes.
	cancel  func()
	workers sync.WaitGroup
	lease   sharedLease

	// confirmedAt is a time up to which every member has been told of its zone's changes, or nil.
	confirmedAt atomic.Pointer[time.Time]

	mu sync.Mutex
	// members has two for a keyspace while one takes the place of the other.
	members     map[keyspace][]*Member
	directories []*Directory
}

func newSession(conn *connection, releaseConn func(), prefix string) *session {
	s := &session{
		conn:        conn,
		releaseConn: releaseConn,
		prefix:      prefix,
		troubleLog:  logging.Throttle{Interval: time.Second, Burst: troubleLogBurst},
		members:     make(map[keyspace][]*Member),
	}
	s.lease.session = s
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.workers.Go((&pulse{session: s}).run)
	return s
}

// Close implements pool.Closer.
func (s *session) Close() {
	s.cancel()
	s.workers.Wait()
	s.lease.revoke()
	s.releaseConn()
}

func (s *session) followLane() *schedule.Lane { return s.scheduler.Lane("follow", followLaneWidth) }
func (s *session) trimLane() *schedule.Lane   { return s.scheduler.Lane("trim", trimLaneWidth) }

// roleLane is apart from the others, since a new leader may sign a whole zone before its task ends.
func (s *session) roleLane() *schedule.Lane { return s.scheduler.Lane("roles", followLaneWidth) }

func (s *session) add(m *Member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.members[m.space] = append(s.members[m.space], m)
}

func (s *session) remove(m *Member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	others := slices.DeleteFunc(slices.Clone(s.members[m.space]), func(other *Member) bool { return other == m })
	if len(others) == 0 {
		delete(s.members, m.space)
	} else {
		s.members[m.space] = others
	}
}

func (s *session) membersOf(space keyspace) []*Member {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.members[space]
}

func (s *session) allMembers() []*Member {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Concat(slices.Collect(maps.Values(s.members))...)
}

// spaced returns the pause between two polls of one zone. It is at least an interval, and so long that
// all the session's zones together poll once in a gap.
func (s *session) spaced(interval, gap time.Duration) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return schedule.Spread(max(interval, time.Duration(len(s.members))*gap))
}

// wakeAll has every zone read etcd, because changes may have gone unreported.
func (s *session) wakeAll() {
	for _, m := range s.allMembers() {
		m.hear(nil)
	}
	s.wakeDirectories()
}

func (s *session) wakeDirectories() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.directories {
		d.wake()
	}
}
