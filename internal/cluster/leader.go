package cluster

import (
	"context"
	"errors"
	"os"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// leaseSeconds is how long the work of a leader that has died stays undone.
const leaseSeconds = 5

// Lead stands for a role until ctx ends, and runs work whenever this member has stood the
// longest. Work's context ends with the role. Two leaders may overlap for a moment, which is
// safe, since all their changes are steps.
func (m *Member) Lead(ctx context.Context, role string, work func(context.Context)) {
	leading := leaderGauge.WithLabelValues(m.name, role)
	for m.AwaitInStep(ctx) && ctx.Err() == nil {
		m.stand(ctx, role, func(ctx context.Context) {
			leading.Set(1)
			defer leading.Set(0)
			work(ctx)
		})
		sleep(ctx, pollEvery)
	}
}

func (m *Member) candidates(role string) string { return m.space.key("leader/" + role + "/") }

// Unwanted reports whether no member stands for a role. It waits for the leases of those who
// have died to run out.
func (m *Member) Unwanted(ctx context.Context, role string) bool {
	for start := time.Now(); time.Since(start) < (leaseSeconds+1)*time.Second; {
		reply, err := m.conn.run(ctx, quickAttempt, clientv3.OpGet(m.candidates(role), clientv3.WithFirstCreate()...))
		if err != nil || valueOf(reply, 0) == nil || !sleep(ctx, pollEvery) {
			return err == nil && valueOf(reply, 0) == nil
		}
	}
	return false
}

var errStruckOff = errors.New("etcd no longer has the candidate")

func (m *Member) isFirst(ctx context.Context, role, key string) (bool, error) {
	reply, err := m.conn.run(ctx, quickAttempt, clientv3.OpGet(m.candidates(role), clientv3.WithFirstCreate()...), clientv3.OpGet(key))
	if err != nil {
		return false, err
	} else if valueOf(reply, 1) == nil {
		return false, errStruckOff
	}
	return string(reply.Responses[0].GetResponseRange().Kvs[0].Key) == key, nil
}

// stand lasts as long as one lease. The client's own elections would not do: giving one up
// waits for etcd with no limit.
func (m *Member) stand(ctx context.Context, role string, work func(context.Context)) {
	lease, err := do(ctx, m.conn, quickAttempt, func(ctx context.Context, client *clientv3.Client) (*clientv3.LeaseGrantResponse, error) {
		return client.Grant(ctx, leaseSeconds)
	})
	if err != nil {
		return
	}
	client, key := m.conn.client.Load(), m.candidates(role)+newID()
	standing, giveUp := context.WithCancel(ctx)
	defer func() {
		giveUp()
		parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), quickAttempt)
		defer cancel()
		_, _ = client.Revoke(parting, lease.ID) // or it runs out
	}()
	host, _ := os.Hostname() // only for people
	_, errPut := m.conn.run(ctx, quickAttempt, clientv3.OpPut(key, "host "+host, clientv3.WithLease(lease.ID)))
	renewals, errRenew := client.KeepAlive(standing, lease.ID)
	if errPut != nil || errRenew != nil {
		return
	}
	go func() {
		defer giveUp()
		for range renewals {
			if _, err := m.isFirst(standing, role, key); errors.Is(err, errStruckOff) {
				return
			}
		}
	}()
	for waiting := true; waiting; waiting = sleep(standing, pollEvery) {
		if first, _ := m.isFirst(standing, role, key); first && m.AwaitInStep(standing) {
			work(standing)
			return
		}
	}
}
