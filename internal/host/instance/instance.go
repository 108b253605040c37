// Package instance ties what a plugin holds to a server instance, which is one reading of the
// Corefile. It also lets a plugin find the instance's listeners, and the other plugins of a block.
//
// During a reload, the new instance starts before the old one stops. Whatever must outlive that, such
// as a socket or a database, is acquired with [Share]. The plugins keep no state of their own for the
// whole process.
//
// CoreDNS runs shutdown callbacks only for an instance that has started, so what a failed reload had
// acquired would stay for ever. Here it is released when the running instance hears of the failure, or
// else by the next reload.
package instance

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/base/pool"
	"github.com/waypost-dns/waypost/internal/base/tuning"
	"github.com/waypost-dns/waypost/internal/host/internals"
)

// process is the one registry that Waypost has for the whole process.
var process struct {
	// mu guards instances, and the fields of each.
	mu        sync.Mutex
	instances []*Instance
	hookOnce  sync.Once
	// newest is the last reading of the Corefile that was set up whole, whatever plugins it has.
	newest atomic.Pointer[caddy.Instance]
	// shared has the things that outlive a reload.
	shared pool.Pool[pool.Closer]
}

// Instance is one reading of the Corefile. It ends when it stops, or turns out not to have started.
type Instance struct {
	id       caddy.Context
	cleanups []func()
	// whenAllSetUp runs once all the plugins of the instance have been set up.
	whenAllSetUp []func()
}

// Of returns the instance that c is setting up.
func Of(c *caddy.Controller) *Instance {
	if known := find(c.Context()); known != nil {
		return known
	}
	endAbandoned()

	inst := &Instance{id: c.Context()}
	internals.TrackLife(c)
	process.hookOnce.Do(func() {
		internals.OnAllSetUp(c, allSetUp)
		tuning.Apply()
		// This is the one stock plugin that takes GOMAXPROCS for the count of cores.
		internals.AroundSetup(c, "multisocket", tuning.HidePlaces, tuning.ShowPlaces)
	})
	process.mu.Lock()
	process.instances = append(process.instances, inst)
	process.mu.Unlock()

	c.OnShutdown(func() error {
		endWhere(func(other *Instance) bool { return other == inst })
		return nil
	})
	c.OnRestartFailed(func() error {
		internals.CloseIfFailed(process.newest.Swap(nil))
		endAbandoned()
		return nil
	})
	return inst
}

func find(id caddy.Context) *Instance {
	process.mu.Lock()
	defer process.mu.Unlock()
	for _, inst := range process.instances {
		if inst.id == id {
			return inst
		}
	}
	return nil
}

// Defer runs cleanup when the instance ends. The last to be deferred runs first.
func (inst *Instance) Defer(cleanup func()) {
	process.mu.Lock()
	defer process.mu.Unlock()
	inst.cleanups = append(inst.cleanups, cleanup)
}

// Go runs work in a goroutine, with a context that is cancelled when the instance ends. The end does
// not wait for the goroutine.
func (inst *Instance) Go(work func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	inst.Defer(cancel)
	go work(ctx)
}

// AfterStartup has work run after the startup callbacks of all plugins. An error stops the start.
func AfterStartup(c *caddy.Controller, work func() error) {
	// Startup callbacks run in the order of their registration, so this one is registered last.
	Of(c).onAllSetUp(func() { c.OnStartup(work) })
}

// EditServers has a function change the instance's servers once CoreDNS has made them, before any startup
// callback. An error stops the start.
func EditServers(c *caddy.Controller, edit func([]caddy.Server) ([]caddy.Server, error)) {
	Of(c).onAllSetUp(func() { internals.EditServers(c, edit) })
}

func (inst *Instance) onAllSetUp(callback func()) {
	process.mu.Lock()
	defer process.mu.Unlock()
	inst.whenAllSetUp = append(inst.whenAllSetUp, callback)
}

func allSetUp(id caddy.Context) {
	process.newest.Store(internals.Newest())
	inst := find(id)
	if inst == nil {
		return
	}
	process.mu.Lock()
	waiting := inst.whenAllSetUp
	inst.whenAllSetUp = nil
	process.mu.Unlock()

	for _, callback := range waiting {
		callback()
	}
}

// endAbandoned ends the instances that have failed to start.
func endAbandoned() {
	endWhere(func(inst *Instance) bool { return !internals.IsAlive(inst.id) })
}

func endWhere(isOver func(*Instance) bool) {
	var (
		remaining []*Instance
		cleanups  []func()
	)
	process.mu.Lock()
	for _, inst := range process.instances {
		if isOver(inst) {
			cleanups = append(cleanups, inst.cleanups...)
		} else {
			remaining = append(remaining, inst)
		}
	}
	process.instances = remaining
	process.mu.Unlock()

	for _, cleanup := range slices.Backward(cleanups) {
		cleanup()
	}
}
