package livezone

import (
	"context"
	"sync"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/cluster"
)

// A workGroup is the work that is done for a zone under one stanza's settings.
type workGroup struct {
	ctx        context.Context
	cancel     func()
	goroutines sync.WaitGroup

	mu sync.Mutex
	// stops has the function that ends each of the group's scheduled tasks.
	stops []func()
}

func newWorkGroup() *workGroup {
	ctx, cancel := context.WithCancel(context.Background())
	return &workGroup{ctx: ctx, cancel: cancel}
}

// start runs a task in a goroutine, with a context that ends when the group stops.
func (w *workGroup) start(task func(context.Context)) {
	w.goroutines.Go(func() { task(w.ctx) })
}

// onStop has a function called when the group stops.
func (w *workGroup) onStop(stop func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stops = append(w.stops, stop)
}

// startOnce runs a task in a lane, with a context that ends when the group stops.
func (w *workGroup) startOnce(lane *schedule.Lane, work func(context.Context)) {
	task := lane.NewTask(func(ctx context.Context) schedule.Next {
		work(ctx)
		return schedule.Next{}
	})
	w.onStop(task.Stop)
	task.StartAfter(0)
}

// stop ends all the tasks, and waits for them. It does nothing for a nil group.
func (w *workGroup) stop() {
	if w == nil {
		return
	}
	w.cancel()
	w.goroutines.Wait()
	for _, stop := range w.stops {
		stop()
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
	z.label.Store(new(cfg.label))
	if !isFirstStart && z.active.needsSameWork(cfg) {
		return nil
	}
	z.work.stop()
	z.work = newWorkGroup()
	z.active = cfg
	z.configureWritePath(cfg, isFirstStart)
	z.fileIsStale.Store(false)
	z.hasBlocks.Store(cfg.hasBlocks())
	return z.startRole(cfg, isFirstStart)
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
	z.membership.Set(z.manager.etcd, path, cfg.Etcd, cfg.Signing, cluster.Label(cfg.label))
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
