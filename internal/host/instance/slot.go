package instance

import (
	"slices"
	"sync"
	"sync/atomic"
)

// Slot holds a setting of a shared thing, such as what a socket serves. It has the value of the newest
// instance that is alive, so a reload that fails brings the old value back. When the last instance has
// ended, its value stays. The zero value is an empty slot.
type Slot[T any] struct {
	current atomic.Pointer[T]

	mu     sync.Mutex
	values []*T // There is one for each instance, and the newest comes last.
}

// Load returns the value, or nil if none was ever put in. It takes no lock.
func (s *Slot[T]) Load() *T { return s.current.Load() }

// Put stores a value until an instance ends. Unless onChange is nil, it is called with the slot's value
// now, and again if the end of the instance changes that.
func (s *Slot[T]) Put(inst *Instance, value *T, onChange func(*T)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.values = append(s.values, value)
	s.publishNewest(onChange)

	inst.Defer(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.values = slices.DeleteFunc(s.values, func(other *T) bool { return other == value })
		s.publishNewest(onChange)
	})
}

func (s *Slot[T]) publishNewest(onChange func(*T)) {
	if len(s.values) == 0 {
		return
	}
	newest := s.values[len(s.values)-1]
	previous := s.current.Swap(newest)
	if previous != newest && onChange != nil {
		onChange(newest)
	}
}
