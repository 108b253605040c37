package cluster

import (
	"context"
	"slices"
	"sync"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// leaseSeconds is how long the keys of a primary that has died stay in etcd.
const leaseSeconds = 5

// A sharedLease keeps the keys of all a session's candidacies alive.
type sharedLease struct {
	session *session

	// granting is held while etcd is asked for a lease.
	granting sync.Mutex

	mu sync.Mutex
	id clientv3.LeaseID // It is NoLease while there is none.
	// resigned has the keys that the pulse is to delete. One request then does for many zones.
	resigned []string
}

// current returns the lease, or NoLease.
func (l *sharedLease) current() clientv3.LeaseID {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.id
}

func (l *sharedLease) set(id clientv3.LeaseID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.id = id
}

// ensure returns the lease, and takes a new one if there is none.
func (l *sharedLease) ensure(ctx context.Context) (clientv3.LeaseID, error) {
	l.granting.Lock()
	defer l.granting.Unlock()
	if id := l.current(); id != clientv3.NoLease {
		return id, nil
	}

	s := l.session
	id, err := retry(ctx, s.conn, quickTimeout, grantLease)
	if err != nil {
		return clientv3.NoLease, err
	}
	renewals, err := s.conn.client.Load().KeepAlive(s.ctx, id)
	if err != nil {
		return clientv3.NoLease, err
	}
	l.set(id)
	s.workers.Go(func() {
		for range renewals {
			continue
		}
		if s.ctx.Err() == nil {
			l.set(clientv3.NoLease)
			for _, m := range s.allMembers() {
				m.wakeCandidacies()
			}
		}
	})
	return id, nil
}

// resign has a key deleted soon.
func (l *sharedLease) resign(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.resigned = append(l.resigned, key)
}

// resignedKeys returns the oldest of the keys that are to be deleted.
func (l *sharedLease) resignedKeys(limit int) []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.resigned[:min(limit, len(l.resigned))])
}

func (l *sharedLease) forgetResigned(count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.resigned = l.resigned[count:]
}

// revoke passes all roles on at once.
func (l *sharedLease) revoke() {
	if id := l.current(); id != clientv3.NoLease {
		revokeLease(context.Background(), l.session.conn.client.Load(), id)
	}
}

func grantLease(ctx context.Context, client *clientv3.Client) (clientv3.LeaseID, error) {
	lease, err := client.Grant(ctx, leaseSeconds)
	if err != nil {
		return clientv3.NoLease, err
	}
	return lease.ID, nil
}

// revokeLease ends a lease. If that fails, the lease runs out by itself.
func revokeLease(ctx context.Context, client *clientv3.Client, lease clientv3.LeaseID) {
	ctx, cancel := context.WithTimeout(ctx, quickTimeout)
	defer cancel()
	_, _ = client.Revoke(ctx, lease)
}
