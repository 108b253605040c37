package instance

import (
	"os"

	"github.com/waypost-dns/waypost/internal/base/pool"
)

// A sharedThing is an entry of the process's pool. Its type is part of its identity, so two plugins
// can use the same key for different things.
type sharedThing[T any] struct {
	key   string
	value T
	close func(T)
}

// Close implements pool.Closer.
func (s *sharedThing[T]) Close() { s.close(s.value) }

// Share returns the process's thing of type T that has a key, and opens it if there is none. The thing
// is closed when all the instances that have asked for it have ended.
//
// All things are opened and closed under one lock, so neither open nor Close may call Share or Singleton.
func Share[T pool.Closer](inst *Instance, key string, open func() (T, error)) (T, error) {
	return share(inst, key, open, T.Close)
}

// Singleton is Share for a type of which the process has one value, and that needs no closing. The
// value is dropped with the last instance that has asked for it.
func Singleton[T any](inst *Instance, create func() *T) *T {
	// Only opening could fail.
	value, _ := share(inst, "", func() (*T, error) { return create(), nil }, func(*T) {})
	return value
}

// Keep holds a shared thing open beyond the end of its instances, until release is called. It does nothing
// if the thing is closed already.
func Keep[T comparable](value T) (release func()) {
	fits := func(candidate pool.Closer) bool {
		thing, sameType := candidate.(*sharedThing[T])
		return sameType && thing.value == value
	}
	cannotOpen := func([]pool.Closer) (pool.Closer, error) { return nil, os.ErrClosed }
	_, release, err := process.shared.Acquire(fits, cannotOpen)
	if err != nil {
		return func() {}
	}
	return release
}

func share[T any](inst *Instance, key string, open func() (T, error), closeValue func(T)) (T, error) {
	fits := func(candidate pool.Closer) bool {
		thing, sameType := candidate.(*sharedThing[T])
		return sameType && thing.key == key
	}
	openThing := func([]pool.Closer) (pool.Closer, error) {
		value, err := open()
		return &sharedThing[T]{key: key, value: value, close: closeValue}, err
	}

	thing, release, err := process.shared.Acquire(fits, openThing)
	if err != nil {
		var none T
		return none, err
	}
	inst.Defer(release)
	return thing.(*sharedThing[T]).value, nil
}
