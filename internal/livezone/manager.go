package livezone

import (
	"slices"
	"sync"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/pool"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
)

// Manager holds the open zones of a process. Set its fields before the first use.
type Manager struct {
	Log     logging.Logger
	Metrics Metrics
	// Etcd is needed only by zones with several primaries.
	Etcd *cluster.Hub

	// mu lets one zone at a time be opened, started or released. Queries and updates never take it.
	mu            sync.Mutex
	zones         pool.Pool[*Zone]
	transferSlots secondary.TransferSlots
}

// NewGeneration returns a generation that has no zones yet.
func (m *Manager) NewGeneration() *Generation { return &Generation{manager: m} }

// acquire returns the open zone that a stanza speaks of, and loads it if there is none. The caller
// holds m.mu, and must hold it to call release.
func (m *Manager) acquire(cfg *Config) (z *Zone, release func(), err error) {
	z, releaseZone, err := m.zones.Acquire(
		func(z *Zone) bool { return z.isNamedBy(cfg) && !z.mustBeLoadedAnew(cfg) },
		func([]*Zone) (*Zone, error) { return load(m, cfg) },
	)
	if err != nil {
		return nil, nil, err
	}
	release = func() {
		releaseZone()
		// Views, and the two sides of a reload, can have several zones of one name.
		if !slices.ContainsFunc(m.zones.All(), func(other *Zone) bool { return other.name == z.name }) {
			m.Metrics.Forget(z.name)
		}
	}
	return z, release, nil
}
