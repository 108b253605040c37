package cluster

import (
	"context"
	"errors"
	"os"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

// leaseSeconds is how long the work of a leader that has died stays undone.
const leaseSeconds = 5

var errCandidacyLost = errors.New("etcd no longer has the candidate")

// Lead makes the member a candidate for a role until the context ends, and runs work whenever it is
// the oldest candidate. The context that work gets ends when the role is lost.
//
// Two leaders may overlap for a moment. That is safe, since all their changes are steps.
func (m *Member) Lead(ctx context.Context, role string, work func(context.Context)) {
	m.metrics.SetLeading(m.name, role, false)
	for m.AwaitInStep(ctx) && ctx.Err() == nil {
		m.campaign(ctx, role, func(ctx context.Context) {
			m.metrics.SetLeading(m.name, role, true)
			defer m.metrics.SetLeading(m.name, role, false)
			work(ctx)
		})
		wait.Sleep(ctx, pollInterval)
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

func (m *Member) isOldestCandidate(ctx context.Context, role, key string) (bool, error) {
	reply, err := m.conn.run(ctx, quickTimeout, m.getOldestCandidate(role), clientv3.OpGet(key))
	if err != nil {
		return false, err
	}
	if valueOf(reply, 1) == nil {
		return false, errCandidacyLost
	}
	return string(pairsOf(reply, 0)[0].Key) == key, nil
}

// campaign stands for a role for as long as one lease lasts, and runs work once if its turn comes.
// The elections of etcd's own client would not do, because giving one up waits for etcd with no limit.
func (m *Member) campaign(ctx context.Context, role string, work func(context.Context)) {
	lease, err := retry(ctx, m.conn, quickTimeout, grantLease)
	if err != nil {
		return
	}
	client := m.conn.client.Load()
	defer revokeLease(ctx, client, lease)
	candidacy, endCandidacy := context.WithCancel(ctx)
	defer endCandidacy()

	// The value only helps an operator who looks into etcd.
	host, _ := os.Hostname()
	key := m.space.candidates(role) + newID()
	put := clientv3.OpPut(key, "host "+host, clientv3.WithLease(lease))
	if _, err := m.conn.run(ctx, quickTimeout, put); err != nil {
		return
	}
	renewals, err := client.KeepAlive(candidacy, lease)
	if err != nil {
		return
	}
	go func() {
		defer endCandidacy()
		for range renewals {
			if _, err := m.isOldestCandidate(candidacy, role, key); errors.Is(err, errCandidacyLost) {
				return
			}
		}
	}()

	for {
		// After an error, the next round asks again.
		oldest, _ := m.isOldestCandidate(candidacy, role, key)
		if oldest && m.AwaitInStep(candidacy) {
			work(candidacy)
			return
		}
		if !wait.Sleep(candidacy, pollInterval) {
			return
		}
	}
}

func grantLease(ctx context.Context, client *clientv3.Client) (clientv3.LeaseID, error) {
	lease, err := client.Grant(ctx, leaseSeconds)
	if err != nil {
		return clientv3.NoLease, err
	}
	return lease.ID, nil
}

// revokeLease passes a role on at once, also if the context has ended. If it fails, the lease runs
// out by itself.
func revokeLease(ctx context.Context, client *clientv3.Client, lease clientv3.LeaseID) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), quickTimeout)
	defer cancel()
	_, _ = client.Revoke(ctx, lease)
}
