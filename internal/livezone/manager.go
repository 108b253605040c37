package livezone

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/pool"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/base/tuning"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// fileLaneWidth is how many zones may look at their files, or merge an edit, at once.
	fileLaneWidth = 8
	// upkeepLaneWidth is how many checkpoints may be written at once.
	upkeepLaneWidth = 4
	// loadersPerCore is how many zones are loaded or started at once for each core. Some of them wait for the disk.
	loadersPerCore = 4
	// peerLogBurst is how many failures with one peer are logged before the rate is limited.
	peerLogBurst = 50
)

// Manager holds the open zones of a process, and all that they share.
type Manager struct {
	log          logging.Logger
	metrics      Metrics
	etcd         *cluster.Hub
	onlyInspects bool

	scheduler schedule.Scheduler
	links     secondary.Links
	files     filewatch.Hub
	shelf     journal.Shelf
	folders   pool.Pool[*folder]
	locks     pool.Pool[heldLock]

	// mu guards the fields below, and is held only for moments. Queries and updates never take it.
	mu    sync.Mutex
	names map[zone.Name]*namesakes
	// databases has the open zones by the absolute paths of their databases.
	databases map[string]*Zone
	peerLogs  map[string]*logging.Throttle
	// generations has those that are alive, with the oldest first.
	generations []*Generation
}

// NewManager returns a manager with no zones. Etcd is needed only by zones with several primaries.
func NewManager(log logging.Logger, metrics Metrics, etcd *cluster.Hub) *Manager {
	m := &Manager{
		log:       log,
		metrics:   metrics,
		etcd:      etcd,
		names:     make(map[zone.Name]*namesakes),
		databases: make(map[string]*Zone),
		peerLogs:  make(map[string]*logging.Throttle),
	}
	m.links.Scheduler = &m.scheduler
	return m
}

func (m *Manager) fileLane() *schedule.Lane   { return m.scheduler.Lane("files", fileLaneWidth) }
func (m *Manager) upkeepLane() *schedule.Lane { return m.scheduler.Lane("upkeep", upkeepLaneWidth) }

// signingLane has room beside a few large zones that are being signed anew.
func (m *Manager) signingLane() *schedule.Lane {
	return m.scheduler.Lane("signing", loadersPerCore*tuning.Cores())
}

// scanLane is for work that reads a whole zone only to report on it.
func (m *Manager) scanLane() *schedule.Lane { return m.scheduler.Lane("scans", 1) }

// admitsLineAbout reports whether the log takes another failure with a peer. One that is down fails for
// each of its zones.
func (m *Manager) admitsLineAbout(address string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.peerLogs[address] == nil {
		m.peerLogs[address] = &logging.Throttle{Interval: time.Second, Burst: peerLogBurst}
	}
	return m.peerLogs[address].Admit("failure")
}

// Sets returns the sets of all living generations, with those of the newest first.
func (m *Manager) Sets() []*Set {
	m.mu.Lock()
	generations := slices.Clone(m.generations)
	m.mu.Unlock()

	var sets []*Set
	for _, g := range slices.Backward(generations) {
		sets = append(sets, g.allSets()...)
	}
	return sets
}

// namesakes is the open zones of one name. Views, and the two sides of a reload, can have several.
type namesakes struct {
	// mu lets one of the zones at a time be opened, started or released.
	mu    sync.Mutex
	zones pool.Pool[*Zone]
	// holders counts those who have mu or wait for it. The manager's lock guards it.
	holders int
}

// lockName gives the caller the zones of a name, until it calls unlock. Zones of other names go on.
func (m *Manager) lockName(origin zone.Name) (locked *namesakes, unlock func()) {
	origin = origin.Lower()
	m.mu.Lock()
	n := m.names[origin]
	if n == nil {
		n = new(namesakes)
		m.names[origin] = n
	}
	n.holders++
	m.mu.Unlock()

	n.mu.Lock()
	return n, func() {
		isEmpty := len(n.zones.All()) == 0
		m.mu.Lock()
		n.holders--
		if n.holders == 0 && isEmpty {
			delete(m.names, origin)
		}
		m.mu.Unlock()
		n.mu.Unlock()
	}
}

// acquire returns the open zone that a stanza speaks of, and loads it if there is none. The caller has
// locked the name, and must do so to call release.
func (m *Manager) acquire(n *namesakes, cfg *Config) (z *Zone, release func(), err error) {
	z, release, err = n.zones.Acquire(
		func(z *Zone) bool { return z.isNamedBy(cfg) && !z.mustBeLoadedAnew(cfg) },
		func([]*Zone) (*Zone, error) { return load(m, cfg) },
	)
	if err == nil || !cfg.KeepGoing {
		return z, release, err
	}

	// A zone whose file has been spoiled is better served as it is than not at all.
	z, release, stillErr := n.zones.Acquire(
		func(z *Zone) bool { return z.isNamedBy(cfg) && z.latest() != nil },
		func([]*Zone) (*Zone, error) { return nil, err },
	)
	if stillErr == nil {
		m.log.Errorf("%s stays as it was: %v", cfg.Name, err)
	}
	return z, release, stillErr
}

// ownerOf returns an open zone that has a database, or nil.
func (m *Manager) ownerOf(absolutePath string) *Zone {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.databases[absolutePath]
}

func (m *Manager) noteOpen(z *Zone) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if z.absoluteDatabase != "" {
		m.databases[z.absoluteDatabase] = z
	}
}

func (m *Manager) noteClosed(z *Zone) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.databases[z.absoluteDatabase] == z {
		delete(m.databases, z.absoluteDatabase)
	}
}

// forEach does some work for many zones side by side, and returns the error of each.
func forEach[T any](items []T, work func(T) error) []error {
	errs := make([]error, len(items))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(len(items), loadersPerCore*tuning.Cores()) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(items)); i = next.Add(1) - 1 {
				errs[i] = work(items[i])
			}
		})
	}
	workers.Wait()
	return errs
}
