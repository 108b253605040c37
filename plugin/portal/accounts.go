package portal

import (
	"context"
	"path/filepath"
	"time"

	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/etcdhub"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// sweepInterval is how often expired sessions and receipts are deleted.
const sweepInterval = 10 * time.Minute

// openAccounts is the accounts of one database, with their background work. They stay open for as long
// as any instance has a portal on them.
type openAccounts struct {
	store        *accounts.Store
	stopSweeping func()
	etcd         instance.Slot[etcdSetting]
	membership   cluster.Membership
}

// etcdSetting is where one instance keeps the accounts besides their database.
type etcdSetting struct {
	config *cluster.Config // It is nil for no etcd.
}

// acquireAccounts returns the accounts of a stanza, and opens them if no other instance has.
func acquireAccounts(inst *instance.Instance, cfg *config) (*openAccounts, error) {
	// Accounts in memory are told apart by their portal's address.
	key := cfg.address
	if cfg.database != "" {
		var err error
		key, err = filepath.Abs(cfg.database)
		if err != nil {
			return nil, err
		}
	}

	return instance.Share(inst, key, func() (*openAccounts, error) {
		store, err := accounts.Open(cfg.database, log)
		if err != nil {
			return nil, err
		}
		if cfg.database == "" {
			log.Warningf("The portal on %s has no database: its accounts and tokens will be lost when the server stops",
				cfg.address)
		}
		ctx, stop := context.WithCancel(context.Background())
		a := &openAccounts{store: store, stopSweeping: stop}
		go a.sweep(ctx)
		return a, nil
	})
}

// shareThrough keeps the accounts in an etcd or, with nil, in none, for as long as an instance lives.
func (a *openAccounts) shareThrough(inst *instance.Instance, etcd *cluster.Config) {
	hub := etcdhub.Of(inst)
	a.etcd.Put(inst, &etcdSetting{config: etcd}, func(current *etcdSetting) {
		a.membership.Set(hub, a.store.Zone(), current.config, nil, cluster.Label{Zone: accounts.Origin.String()})
	})
}

func (a *openAccounts) sweep(ctx context.Context) {
	for wait.Sleep(ctx, sweepInterval) {
		if err := a.store.Sweep(time.Now()); err != nil && ctx.Err() == nil {
			log.Warningf("Cannot delete old sessions and receipts: %v", err)
		}
	}
}

// Close implements pool.Closer.
func (a *openAccounts) Close() {
	a.stopSweeping()
	a.membership.Leave()
	if err := a.store.Close(); err != nil {
		log.Errorf("Closing the accounts: %v", err)
	}
}
