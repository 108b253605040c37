package livezone

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// ErrFailed is what clients are told of a zone that could not be opened or started.
var ErrFailed = errors.New("the zone could not be loaded; the server's log has the cause")

// Member is one zone as one stanza serves it. If the zone cannot be served, the member keeps its place
// and tries again. It is safe for concurrent use.
type Member struct {
	set    *Set
	config Config

	// serving is nil until the zone has started.
	serving atomic.Pointer[Zone]
	failure atomic.Pointer[error]

	// mu guards the fields below.
	mu sync.Mutex
	// claimed is the zone, from when it is opened.
	claimed   *Zone
	notifiers []*notifier
	// recovery is nil unless the zone has failed at some time.
	recovery *recovery
	failures logging.Throttle
}

// Origin returns the zone's name.
func (m *Member) Origin() zone.Name { return m.config.Origin }

// Name returns the zone's name as text.
func (m *Member) Name() string { return m.config.Name }

// Config returns the zone's settings, which the caller must not change.
func (m *Member) Config() *Config { return &m.config }

// IsCatalog reports whether the zone is the catalog of its set.
func (m *Member) IsCatalog() bool { return m.config.isCatalog }

// Zone returns the zone, or nil unless it is in service.
func (m *Member) Zone() *Zone { return m.serving.Load() }

// Failure returns why the zone is not in service, or nil. The text may have local paths.
func (m *Member) Failure() error {
	if failure := m.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Current returns the version to answer from, or the reason why there is none.
func (m *Member) Current() (*authority.Version, error) {
	z := m.Zone()
	if z == nil {
		return nil, ErrFailed
	}
	return z.Current()
}

// Secondaries returns the servers that get NOTIFY.
func (m *Member) Secondaries() []xfr.Remote {
	if m.set.Secondaries == nil {
		return nil
	}
	return m.set.Secondaries(m.config.Name)
}

// Notify has a NOTIFY sent to each secondary now.
func (m *Member) Notify() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, n := range m.notifiers {
		n.task.Wake()
	}
}

func (m *Member) numberRules() *blocks.Rules {
	if m.set.Rules == nil || m.IsCatalog() {
		return nil
	}
	return m.set.Rules(m.config.Origin)
}

// open loads the zone. It returns an error only if that must stop the server.
func (m *Member) open() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	z, err := m.set.generation.claim(m)
	if err != nil {
		return m.fail(err)
	}
	m.claimed = z
	return nil
}

// start puts the zone into service. It returns an error only if that must stop the server. Turn counts
// the members that start together.
func (m *Member) start(turn int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.claimed != nil {
		if err := m.startClaimed(turn); err != nil && m.fail(err) != nil {
			return err
		}
	}
	if m.Failure() != nil {
		m.logFailure()
		m.recovery = startRecovery(m)
	}
	return nil
}

// startClaimed starts the zone, and lets go of it if that fails. The caller holds m.mu.
func (m *Member) startClaimed(turn int) error {
	z := m.claimed
	if err := m.set.generation.start(z); err != nil {
		m.unclaim()
		return err
	}
	for _, secondary := range m.Secondaries() {
		m.notifiers = append(m.notifiers, startNotifier(z, m.set.peerFor(secondary), turn))
	}
	m.serving.Store(z)
	return nil
}

// fail notes why the zone cannot be served. It returns the error if that must stop the server.
func (m *Member) fail(err error) error {
	// The old generation still has those updates, and would take them along.
	if !m.config.KeepGoing || errors.Is(err, errWouldLoseUpdates) {
		return err
	}
	m.failure.Store(&err)
	return nil
}

func (m *Member) logFailure() {
	if err := m.Failure(); m.failures.Admit(err.Error()) {
		m.set.manager.log.Errorf("%s gets SERVFAIL until this is mended: %v", m.config.Name, err)
	}
}

// tryAgain opens and starts a zone that has failed, and reports whether it is now in service.
func (m *Member) tryAgain() bool {
	m.mu.Lock()
	defer m.mu.Unlock()

	var err error
	m.claimed, err = m.set.generation.claim(m)
	if err == nil {
		err = m.startClaimed(0)
	}
	if err != nil {
		m.failure.Store(&err)
		m.logFailure()
		return false
	}
	m.failure.Store(nil)
	m.set.revision.Add(1)
	m.set.wakeCatalog()
	m.set.manager.log.Infof("%s has recovered, and is served now", m.config.Name)
	return true
}

// unclaim lets go of the zone, if the member has one. The caller holds m.mu.
func (m *Member) unclaim() {
	if m.claimed != nil {
		m.set.generation.unclaim(m, m.claimed)
		m.claimed = nil
	}
}

// close ends the member's work, and lets go of its zone. Queries that have the member still get the last
// version.
func (m *Member) close() {
	m.mu.Lock()
	recovery := m.recovery
	m.mu.Unlock()
	recovery.stop()

	m.mu.Lock()
	defer m.mu.Unlock()
	for _, n := range m.notifiers {
		n.stop()
	}
	m.notifiers = nil
	m.unclaim()
}

// isReady reports false if the zone makes the whole server unready. With KeepGoing, only lagging behind
// etcd does, which is the server's fault and not the zone's.
func (m *Member) isReady() bool {
	z := m.Zone()
	if z == nil {
		return m.Failure() != nil
	}
	err := z.CheckReady()
	return err == nil || (m.config.KeepGoing && z.Follower() != nil)
}

// awaitsFirstCopy reports whether the zone is a secondary that has never had a copy.
func (m *Member) awaitsFirstCopy() bool {
	z := m.Zone()
	return z != nil && z.latest() == nil
}

// hasHadItsChance reports whether the zone has failed, or has tried in vain to get its first copy.
func (m *Member) hasHadItsChance() bool {
	return m.Failure() != nil || (m.awaitsFirstCopy() && m.Zone().Follower().HasTried())
}
