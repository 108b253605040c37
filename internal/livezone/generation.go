package livezone

import (
	"slices"
	"sync"
)

// Generation is the zones of one reading of the configuration. It is safe for concurrent use.
type Generation struct {
	manager *Manager

	mu   sync.Mutex
	sets []*Set
	// displaced has the zones that this generation has retired.
	displaced []*Zone
}

// NewGeneration returns a generation that has no zones yet.
func (m *Manager) NewGeneration() *Generation {
	g := &Generation{manager: m}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.generations = append(m.generations, g)
	return g
}

// Open returns the zones of a stanza, and keeps them open until the generation is closed. It loads those
// that no stanza of a living generation has. It writes nothing.
func (g *Generation) Open(stanza Stanza) (*Set, error) {
	s := newSet(g, stanza)
	if err := s.open(); err != nil {
		s.close()
		return nil, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sets = append(g.sets, s)
	return s, nil
}

func (g *Generation) allSets() []*Set {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.sets)
}

// Ready reports whether the generation's zones should get traffic.
func (g *Generation) Ready() bool {
	return !slices.ContainsFunc(g.allSets(), func(s *Set) bool { return !s.isReady() })
}

// Close lets go of the generation's zones. Those that no other generation has are closed.
func (g *Generation) Close() {
	m := g.manager
	m.mu.Lock()
	m.generations = slices.DeleteFunc(m.generations, func(other *Generation) bool { return other == g })
	m.mu.Unlock()

	g.mu.Lock()
	sets := g.sets
	displaced := g.displaced
	g.sets = nil
	g.displaced = nil
	g.mu.Unlock()

	for _, s := range slices.Backward(sets) {
		s.close()
	}
	// If a zone that this generation has displaced is still open, the reload has failed.
	for _, old := range displaced {
		old.retired.Store(false)
	}
	for _, s := range m.Sets() {
		s.generation.forgetDisplaced()
		// After a reload that has failed, a catalog may have to list its old zones again.
		s.wakeCatalog()
	}
}

// noteDisplaced keeps a zone that the generation has retired.
func (g *Generation) noteDisplaced(old *Zone) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.displaced = append(g.displaced, old)
}

// forgetDisplaced is called when a generation has ended, and so may have closed zones that were retired.
func (g *Generation) forgetDisplaced() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.displaced = slices.DeleteFunc(g.displaced, func(old *Zone) bool { return old.closed.Load() })
}
