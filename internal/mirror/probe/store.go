package probe

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

// maxUses is the most uses that an entry is credited with, so that one which was once popular does not
// stay for ever.
const maxUses = 3

// Cause says why a target was forgotten.
type Cause string

// The causes for forgetting a target.
const (
	CauseIdle Cause = "idle" // Nobody has asked for it in a long time.
	CauseFull Cause = "full" // It was the least used when a new one needed room.
)

// A store holds the entries of a table, within MaxTargets and MaxHosts. It is safe for concurrent use.
type store struct {
	observer Observer

	mu sync.RWMutex
	// byAddress has the entries of each address. An address is quicker to hash than a Target.
	byAddress map[[16]byte][]*entry
	// ring has all entries, and hand is where the search for the least used goes on.
	ring []*entry
	hand int
}

// find gives each candidate its entry for a host, or nil if it has none.
func (s *store) find(host string, all []Candidate) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for i := range all {
		all[i].entry = entryForHost(s.byAddress[all[i].Addr.As16()], host)
	}
}

// entryForHost returns the entry that is for a host, among those of one address, or nil.
func entryForHost(entries []*entry, host string) *entry {
	for _, e := range entries {
		if e.Host == host {
			return e
		}
	}
	return nil
}

// add stores an entry and returns it, unless its target has one already, which it then returns. If there
// is no room, the least used entry makes way. The result is nil if the address has MaxHosts names in use.
func (s *store) add(e *entry, now time.Duration) *entry {
	s.mu.Lock()
	defer s.mu.Unlock()

	key := e.Addr.As16()
	neighbours := s.byAddress[key]
	if known := entryForHost(neighbours, e.Host); known != nil {
		return known
	}

	switch {
	case len(neighbours) == MaxHosts:
		// If a name could take the place of one that has just come, a flood of names would become a
		// flood of probes to one address.
		stalest := slices.MinFunc(neighbours, compareAsked)
		if now-stalest.asked.get() < watchTime {
			s.observer.OnRefuse()
			return nil
		}
		s.replace(stalest, e)
	case len(s.ring) == MaxTargets:
		s.replace(s.leastUsed(), e)
	default:
		e.slot = len(s.ring)
		s.ring = append(s.ring, e)
		s.observer.OnResize(1)
	}
	s.byAddress[key] = append(s.byAddress[key], e)
	return e
}

func compareAsked(a, b *entry) int { return cmp.Compare(a.asked.get(), b.asked.get()) }

// leastUsed goes round the ring and takes a use from each entry, until it meets one that has none. This is
// known as the clock algorithm. The hand ends just past that entry, so its successor has a whole turn in
// which to be asked for again.
func (s *store) leastUsed() *entry {
	for {
		e := s.ring[s.hand]
		s.hand = (s.hand + 1) % len(s.ring)
		if e.uses.Load() <= 0 {
			return e
		}
		e.uses.Add(-1)
	}
}

// replace forgets an entry, and gives its slot to another. The caller must hold s.mu.
func (s *store) replace(old, e *entry) {
	s.forget(old, CauseFull)
	e.slot = old.slot
	s.ring[e.slot] = e
}

// forget takes an entry out of all but the ring. The caller must hold s.mu.
func (s *store) forget(e *entry, cause Cause) {
	e.phase.Store(phaseForgotten)
	key := e.Addr.As16()
	s.byAddress[key] = slices.DeleteFunc(s.byAddress[key], func(other *entry) bool { return other == e })
	if len(s.byAddress[key]) == 0 {
		delete(s.byAddress, key)
	}
	s.observer.OnForget(cause)
}

// forgetIdle drops the entries that were last asked for before a time.
func (s *store) forgetIdle(cutoff time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	left := 0
	for _, e := range s.ring {
		if e.asked.get() < cutoff {
			s.forget(e, CauseIdle)
			s.observer.OnResize(-1)
			continue
		}
		e.slot = left
		s.ring[left] = e
		left++
	}
	s.ring = slices.Delete(s.ring, left, len(s.ring))
}

// all yields every entry. The body of the loop must not change the store.
func (s *store) all(yield func(*entry) bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, e := range s.ring {
		if !yield(e) {
			return
		}
	}
}

func (s *store) size() int {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return len(s.ring)
}
