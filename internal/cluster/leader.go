package cluster

import (
	"context"
	"os"
	"slices"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/base/wait"
)

// roleCheckGap is the time between two looks at who leads, among all a session's zones, for one role.
const roleCheckGap = 250 * time.Millisecond

// LeaderWork starts the work of a role, and returns the function that stops it. If it returns nil, the
// role passes to the next candidate. Its context is only for the start.
type LeaderWork func(context.Context) (stop func())

// A candidacy is a member's bid for a role. The elections of etcd's own client would not do, because each
// has its own watch, and giving one up waits for etcd with no limit.
type candidacy struct {
	member    *Member
	role      string
	work      LeaderWork
	task      *schedule.Task
	isLeading atomic.Bool

	// Only the task uses the fields below. Key is empty unless etcd may have it, with lease.
	key      string
	lease    clientv3.LeaseID
	stopWork func()
}

// Stand makes the member a candidate for a role until it resigns, and has work done whenever it is the
// oldest candidate.
//
// Two leaders may overlap for a moment. That is safe, since all their changes are steps.
func (m *Member) Stand(role string, work LeaderWork) (resign func()) {
	c := &candidacy{member: m, role: role, work: work}
	c.task = m.session.roleLane().NewTask(c.run)
	m.rolesMu.Lock()
	m.candidacies = append(m.candidacies, c)
	m.rolesMu.Unlock()
	c.task.Wake()

	return func() {
		m.rolesMu.Lock()
		m.candidacies = slices.DeleteFunc(m.candidacies, func(other *candidacy) bool { return other == c })
		m.rolesMu.Unlock()
		c.task.Stop()
		c.giveUp()
	}
}

func (m *Member) wakeCandidacies() {
	m.rolesMu.Lock()
	defer m.rolesMu.Unlock()
	for _, c := range m.candidacies {
		c.task.Wake()
	}
}

func (c *candidacy) run(ctx context.Context) schedule.Next {
	m := c.member
	next := schedule.Next{Delay: m.session.spaced(pollInterval, roleCheckGap)}
	if c.lease != m.session.lease.current() {
		c.giveUp()
	}
	if c.key == "" && (!m.isInStep() || c.enter(ctx) != nil) {
		return next
	}

	reply, err := m.conn.run(ctx, quickTimeout, m.getOldestCandidate(c.role), clientv3.OpGet(c.key))
	switch {
	case err != nil:
	case valueOf(reply, 1) == nil:
		// The key is lost, so the candidacy starts anew.
		c.giveUp()
		next.Delay = pollInterval
	case string(pairsOf(reply, 0)[0].Key) == c.key && c.stopWork == nil && m.isInStep():
		c.isLeading.Store(true)
		c.stopWork = c.work(ctx)
		if c.stopWork == nil {
			c.giveUp()
		}
	}
	return next
}

// enter puts the candidacy's key into etcd.
func (c *candidacy) enter(ctx context.Context) error {
	m := c.member
	lease, err := m.session.lease.ensure(ctx)
	if err != nil {
		return err
	}
	c.lease = lease
	c.key = m.space.candidates(c.role) + newID()
	// The value only helps an operator who looks into etcd.
	host, _ := os.Hostname()
	_, err = m.conn.run(ctx, quickTimeout, clientv3.OpPut(c.key, "host "+host, clientv3.WithLease(lease)))
	return err
}

// giveUp stops the role's work, and takes the candidacy's key out of etcd.
func (c *candidacy) giveUp() {
	if c.stopWork != nil {
		c.stopWork()
		c.stopWork = nil
	}
	c.isLeading.Store(false)
	if c.key != "" {
		c.member.session.lease.resign(c.key)
		c.key = ""
	}
}

// HasNoCandidate reports whether no member stands for a role. Before it says that one does, it
// waits for the leases of members that have died to run out.
func (m *Member) HasNoCandidate(ctx context.Context, role string) bool {
	deadline := time.Now().Add((leaseSeconds + 1) * time.Second)
	for time.Now().Before(deadline) {
		reply, err := m.conn.run(ctx, quickTimeout, m.getOldestCandidate(role))
		if err != nil {
			return false
		}
		if valueOf(reply, 0) == nil {
			return true
		}
		if !wait.Sleep(ctx, pollInterval) {
			return false
		}
	}
	return false
}

func (m *Member) getOldestCandidate(role string) clientv3.Op {
	return clientv3.OpGet(m.space.candidates(role), clientv3.WithFirstCreate()...)
}
