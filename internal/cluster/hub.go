package cluster

import (
	"reflect"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/pool"
)

// Hub is what all the members of a process share: the log, the metrics and the connections to etcd.
type Hub struct {
	Log     logging.Logger
	Metrics Metrics

	connections pool.Pool[*connection]
	sessions    pool.Pool[*session]
}

// Label names a zone in metrics. Several zones may share one.
type Label struct {
	Zone string
	View string
}

// Metrics is told what the members do. Its methods are called concurrently.
type Metrics interface {
	// Started is called when a member begins its work.
	Started(Label)
	// Committed is called when etcd has taken a step.
	Committed(label Label, took time.Duration)
	// Conflicted is called when a batch must run again, because another primary came first.
	Conflicted(Label)
	// Snapshotted is called when this primary has written a snapshot to trim the log.
	Snapshotted(Label)
	// TrimFailed is called when an attempt to trim or to compact has failed.
	TrimFailed(Label)
}

// Gauges is the state of a member in numbers.
type Gauges struct {
	Label Label
	// Lag is the time since the zone last had every step. Ready is set while that is within MaxLag.
	Lag   time.Duration
	Ready bool
	// StepsBehind counts the steps that the zone lacked when it last read etcd.
	StepsBehind uint64
	// Halted is set while etcd and a primary's database disagree, which needs the operator.
	Halted bool
	// Leading says, for each role that this primary stands for, whether it does the work.
	Leading map[string]bool
}

// Gauges returns the state of each member.
func (h *Hub) Gauges() []Gauges {
	var all []Gauges
	for _, s := range h.sessions.All() {
		for _, m := range s.allMembers() {
			all = append(all, m.gauges())
		}
	}
	return all
}

func (m *Member) gauges() Gauges {
	g := Gauges{
		Label:       m.label,
		Lag:         m.Lag(),
		Ready:       m.Ready(),
		StepsBehind: m.stepsBehind.Load(),
		Halted:      m.isHalted.Load(),
		Leading:     make(map[string]bool),
	}
	m.rolesMu.Lock()
	defer m.rolesMu.Unlock()
	for _, c := range m.candidacies {
		g.Leading[c.role] = c.isLeading.Load()
	}
	return g
}

// openSession returns the session for a config. It does not wait for etcd, so it cannot fail.
func (h *Hub) openSession(config *Config) (s *session, release func()) {
	s, release, _ = h.sessions.Acquire(
		func(s *session) bool {
			return s.prefix == config.Prefix && reflect.DeepEqual(s.conn.Access, config.Access)
		},
		func([]*session) (*session, error) {
			conn, releaseConn := h.connect(config.Access)
			return newSession(conn, releaseConn, config.Prefix), nil
		},
	)
	return s, release
}

// connect returns the connection for an Access. It does not dial yet, so it cannot fail.
func (h *Hub) connect(access Access) (conn *connection, release func()) {
	conn, release, _ = h.connections.Acquire(
		func(c *connection) bool { return reflect.DeepEqual(c.Access, access) },
		func([]*connection) (*connection, error) { return &connection{Access: access}, nil },
	)
	return conn, release
}
