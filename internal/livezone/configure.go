package livezone

import (
	"context"
	"sync"
)

// A workGroup is the goroutines that work for a zone under one stanza's settings.
type workGroup struct {
	ctx        context.Context
	cancel     func()
	goroutines sync.WaitGroup
}

func newWorkGroup() *workGroup {
	ctx, cancel := context.WithCancel(context.Background())
	return &workGroup{ctx: ctx, cancel: cancel}
}

// start runs a task in a goroutine, with a context that ends when the group stops.
func (w *workGroup) start(task func(context.Context)) {
	w.goroutines.Go(func() { task(w.ctx) })
}

// stop ends all the tasks, and waits for them. It does nothing for a nil group.
func (w *workGroup) stop() {
	if w != nil {
		w.cancel()
		w.goroutines.Wait()
	}
}

// inService reports whether some generation has started the zone.
func (z *Zone) inService() bool { return z.active != nil }

// configure puts a stanza's settings in force, and starts the work of the zone's role. If they are
// the settings in force already, the work that is under way goes on.
//
// It can fail only at the zone's first start. Later failures are logged, since a zone that is in
// service is better served as it is than not at all.
func (z *Zone) configure(cfg *Config) error {
	isFirstStart := !z.inService()
	if !isFirstStart && z.active.needsSameWork(cfg) {
		return nil
	}
	z.work.stop()
	z.work = newWorkGroup()
	z.active = cfg
	z.configureWritePath(cfg, isFirstStart)
	z.metrics.ForgetRole(z.name)

	err := z.startRole(cfg, isFirstStart)
	z.work.start(z.reportSignatureExpiry)
	return err
}

func (z *Zone) configureWritePath(cfg *Config, isFirstStart bool) {
	path := z.writePath.Load()
	if path == nil {
		return
	}
	path.SetPolicy(cfg.Writing)
	path.Log().SetHistoryLimits(cfg.History)
	if isFirstStart && cfg.Etcd != nil {
		hasOnlyItsFile := !hasChanges(path) && path.Log().Stats().Mark == ""
		z.awaitingFirstSync.Store(hasOnlyItsFile)
	}
	z.membership.Set(z.manager.Etcd, path, cfg.Etcd, cfg.Signing)
}

func (z *Zone) startRole(cfg *Config, isFirstStart bool) error {
	if cfg.IsSecondary() {
		z.startSecondary(cfg)
		return nil
	}
	z.follower.Store(nil)
	if member := z.membership.Member(); member != nil {
		z.startClusteredPrimary(cfg, member)
		return nil
	}
	return z.startOnlyPrimary(cfg, isFirstStart)
}
