// Package lifetime ties goroutines and open files to a server instance, which is
// one reading of the Corefile.
//
// CoreDNS runs shutdown callbacks only for an instance that started. What a
// failed reload had acquired would stay for ever; here it is released when the
// running instance hears of the failure, or else by the next reload.
package lifetime

import (
	"context"
	"slices"
	"sync"

	"github.com/coredns/caddy"
)

// Lifetime ends when its instance stops, or turns out not to have started.
type Lifetime struct {
	cleanups []func()
}

type storageKey struct{}

var (
	mu     sync.Mutex
	living []*Lifetime
)

// Of returns the lifetime of the instance that c is setting up.
func Of(c *caddy.Controller) *Lifetime {
	if l, ok := c.Get(storageKey{}).(*Lifetime); ok {
		return l
	}
	endAbandoned()
	l := &Lifetime{}
	c.Set(storageKey{}, l)
	mu.Lock()
	living = append(living, l)
	mu.Unlock()

	c.OnShutdown(func() error {
		end(func(other *Lifetime) bool { return other == l })
		return nil
	})
	c.OnRestartFailed(func() error {
		endAbandoned()
		return nil
	})
	return l
}

// Defer runs cleanup at the end. The last to be deferred runs first.
func (l *Lifetime) Defer(cleanup func()) {
	mu.Lock()
	defer mu.Unlock()
	l.cleanups = append(l.cleanups, cleanup)
}

// Go runs work in a goroutine, with a context that is cancelled at the end.
// The end does not wait for it.
func (l *Lifetime) Go(work func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	l.Defer(cancel)
	go work(ctx)
}

func endAbandoned() {
	end(func(l *Lifetime) bool {
		return !slices.ContainsFunc(caddy.Instances(), func(instance *caddy.Instance) bool {
			instance.StorageMu.RLock()
			defer instance.StorageMu.RUnlock()
			return instance.Storage[storageKey{}] == l
		})
	})
}

func end(over func(*Lifetime) bool) {
	var cleanups []func()
	mu.Lock()
	living = slices.DeleteFunc(living, func(l *Lifetime) bool {
		if !over(l) {
			return false
		}
		cleanups = append(cleanups, l.cleanups...)
		return true
	})
	mu.Unlock()
	for _, cleanup := range slices.Backward(cleanups) {
		cleanup()
	}
}
