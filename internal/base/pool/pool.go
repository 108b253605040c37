// Package pool shares an open thing, such as a socket or a database, among all who need it. It
// counts them, and closes the thing when the last has released it.
package pool

import (
	"slices"
	"sync"
)

// Closer is a thing that a Pool can hold. Close reports no error, because the user who happens to
// be the last could do nothing about it. A thing that can fail to close logs that itself.
type Closer interface {
	Close()
}

// Pool holds the things that have at least one user. The zero value is an empty pool, and it is
// safe for concurrent use.
//
// A thing is opened and closed under the pool's lock, so a thing that is closing never overlaps
// with its successor. For that reason, no callback may call the pool that called it.
type Pool[T Closer] struct {
	mu      sync.Mutex
	entries []*entry[T] // The newest comes first.
}

type entry[T Closer] struct {
	thing T
	users int
}

// Acquire returns the newest thing that fits. If none does, it calls open, which is given the
// things that the pool holds already, newest first.
//
// The caller must call release exactly once when it no longer needs the thing.
func (p *Pool[T]) Acquire(fits func(T) bool, open func(others []T) (T, error)) (thing T, release func(), err error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	index := slices.IndexFunc(p.entries, func(e *entry[T]) bool { return fits(e.thing) })
	if index < 0 {
		thing, err = open(p.things())
		if err != nil {
			return thing, nil, err
		}
		p.entries = slices.Insert(p.entries, 0, &entry[T]{thing: thing})
		index = 0
	}

	held := p.entries[index]
	held.users++
	return held.thing, func() { p.release(held) }, nil
}

func (p *Pool[T]) release(held *entry[T]) {
	p.mu.Lock()
	defer p.mu.Unlock()

	held.users--
	if held.users > 0 {
		return
	}
	p.entries = slices.DeleteFunc(p.entries, func(e *entry[T]) bool { return e == held })
	held.thing.Close()
}

// All returns the things that are open now, newest first.
func (p *Pool[T]) All() []T {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.things()
}

func (p *Pool[T]) things() []T {
	things := make([]T, len(p.entries))
	for i, e := range p.entries {
		things[i] = e.thing
	}
	return things
}
