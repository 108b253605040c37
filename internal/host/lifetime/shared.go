package lifetime

import (
	"slices"
	"sync"
	"sync/atomic"
)

// Pool has things that outlive a reload, such as sockets and databases, by a key. The
// zero value is ready for use.
type Pool[T interface{ Shut() }] struct {
	mu   sync.Mutex
	open map[string]*pooled[T]
}

type pooled[T interface{ Shut() }] struct {
	thing T
	users int
}

// Acquire returns the thing that has a key, and opens it if there is none. It is shut
// when the lifetimes of all who acquired it have ended.
func (p *Pool[T]) Acquire(l *Lifetime, key string, open func() (T, error)) (T, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	held := p.open[key]
	if held == nil {
		thing, err := open()
		if err != nil {
			return thing, err
		}
		if p.open == nil {
			p.open = make(map[string]*pooled[T])
		}
		held = &pooled[T]{thing: thing}
		p.open[key] = held
	}
	held.users++
	l.Defer(func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		held.users--
		if held.users == 0 {
			delete(p.open, key)
			held.thing.Shut()
		}
	})
	return held.thing, nil
}

// Slot holds the value of the newest instance that is alive. So a reload that fails
// brings the old value back. The last one stays.
type Slot[T any] struct {
	atomic.Pointer[T]
	mu     sync.Mutex
	values []*T
}

// Put stores a value until the end of a lifetime. Changed, unless it is nil, is given the
// slot's value now, and again if that end changes it.
func (s *Slot[T]) Put(l *Lifetime, value *T, changed func(*T)) {
	settle := func() {
		if n := len(s.values); n > 0 && s.Swap(s.values[n-1]) != s.values[n-1] && changed != nil {
			changed(s.values[n-1])
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.values = append(s.values, value)
	settle()
	l.Defer(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.values = slices.DeleteFunc(s.values, func(other *T) bool { return other == value })
		settle()
	})
}
