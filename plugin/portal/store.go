package portal

import (
	"context"
	"path/filepath"
	"time"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

const sweepEvery = 10 * time.Minute

var stores lifetime.Pool[*store]

// A store is the accounts of a database, for as long as any instance has a portal on it.
type store struct {
	*accounts.Store
	stop   func()
	etcd   lifetime.Slot[sharing]
	member cluster.Membership
}

type sharing struct{ *cluster.Config }

// share keeps the accounts in an etcd, unless that is nil, for as long as an instance lives.
func (s *store) share(life *lifetime.Lifetime, etcd *cluster.Config) {
	s.etcd.Put(life, &sharing{etcd}, func(now *sharing) { s.member.Set(s.Zone(), now.Config, nil) })
}

// acquireStore tells stores in memory apart by their portal's address.
func acquireStore(life *lifetime.Lifetime, path, address string) (*store, error) {
	key := address
	if path != "" {
		var err error
		key, err = filepath.Abs(path)
		if err != nil {
			return nil, err
		}
	}
	return stores.Acquire(life, key, func() (*store, error) {
		opened, err := accounts.Open(path)
		if err != nil {
			return nil, err
		}
		if path == "" {
			log.Warningf("The portal on %s has no database: its accounts and tokens will be lost when the server stops", address)
		}
		ctx, stop := context.WithCancel(context.Background())
		s := &store{Store: opened, stop: stop}
		go s.sweep(ctx)
		return s, nil
	})
}

func (s *store) sweep(ctx context.Context) {
	for ticks := time.Tick(sweepEvery); ; {
		select {
		case <-ctx.Done():
			return
		case now := <-ticks:
			if err := s.Sweep(now); err != nil && ctx.Err() == nil {
				log.Warningf("Cannot delete old sessions and receipts: %v", err)
			}
		}
	}
}

// Shut implements lifetime.Pool.
func (s *store) Shut() {
	s.stop()
	s.member.Leave()
	if err := s.Close(); err != nil {
		log.Errorf("Closing the accounts: %v", err)
	}
}
