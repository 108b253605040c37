package livezone

import (
	"errors"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
)

// These errors say why a zone cannot answer, or should get no traffic. Clients see their text.
var (
	errNoCopy    = errors.New("the zone has not been transferred yet")
	errExpired   = errors.New("the zone has expired")
	errNotJoined = errors.New("the zone has not been loaded from etcd yet")
	errLagging   = errors.New("the zone may be further behind etcd than etcd_max_lag")
)

// Zone is a zone with its journal and its background work. It lives through reloads. Its exported
// methods are safe for concurrent use.
type Zone struct {
	manager *Manager
	log     logging.Logger
	metrics Metrics

	name     string
	origin   zone.Name
	database string // It is empty for a zone in memory.

	// writePath is nil until the start or, for a secondary with no copy, until its first transfer.
	writePath atomic.Pointer[authority.Zone]
	// hasWritePath is closed once writePath is set.
	hasWritePath chan struct{}
	follower     atomic.Pointer[secondary.Follower] // It is nil on a primary.
	membership   cluster.Membership

	// awaitingFirstSync is set while one of several primaries has only its zone file. The zone in etcd
	// may be far beyond that, so it must not be served.
	awaitingFirstSync atomic.Bool
	// retired is set once a reload has given the zone's name to another Zone.
	retired        atomic.Bool
	commitsFailing logging.Throttle

	// The fields below are guarded by manager.mu.

	loadedFrom provenance
	// pending holds the records from the loading until the start.
	pending pendingContent
	claims  []*claim // The oldest comes first.
	// displacedBy is the generation that has retired the zone.
	displacedBy *Generation
	// active is the stanza whose settings are in force. It is nil until the start.
	active *Config
	// work is the background work that was started for active.
	work *workGroup
}

// Current returns the version to answer from, or the reason why the zone cannot answer.
func (z *Zone) Current() (*authority.Version, error) {
	path := z.writePath.Load()
	if path == nil {
		return nil, errNoCopy
	}
	if follower := z.Follower(); follower != nil && follower.TimeLeft() == 0 {
		return nil, errExpired
	}
	if member := z.membership.Member(); member != nil && z.awaitingFirstSync.Load() {
		if !member.Joined() {
			return nil, errNotJoined
		}
		z.awaitingFirstSync.Store(false)
	}
	return path.Current(), nil
}

// CheckReady returns nil if the zone should get traffic. A zone that lags behind etcd still answers,
// but is not ready.
func (z *Zone) CheckReady() error {
	if _, err := z.Current(); err != nil {
		return err
	}
	if member := z.membership.Member(); member != nil && !member.Ready() {
		return errLagging
	}
	return nil
}

// Follower returns the follower of a secondary, and nil for a primary.
func (z *Zone) Follower() *secondary.Follower { return z.follower.Load() }

// IsClustered reports whether this server is one of several primaries of the zone.
func (z *Zone) IsClustered() bool { return z.membership.Member() != nil }

// HasBlocks reports whether the zone derives the wildcards of number blocks. The zone must have
// been started.
func (z *Zone) HasBlocks() bool {
	z.manager.mu.Lock()
	defer z.manager.mu.Unlock()
	return z.active.hasBlocks()
}

// Apply makes a change that a client has asked for. It fails with authority.ErrClosed unless this
// server is a primary of the zone.
func (z *Zone) Apply(c authority.Change) error {
	path := z.writePath.Load()
	if path == nil {
		return authority.ErrClosed
	}
	return path.Apply(z.onlyAsPrimary(c))
}

// onlyAsPrimary returns a change that fails if, by the time that it leaves the queue, a reload has
// retired the zone or has made it a secondary.
func (z *Zone) onlyAsPrimary(c authority.Change) authority.Change {
	edit := c.Edit
	c.Edit = func(txn *zone.Txn) error {
		if z.retired.Load() || z.Follower() != nil {
			return authority.ErrClosed
		}
		return edit(txn)
	}
	return c
}

// Backup writes the zone and its history to a new database file.
func (z *Zone) Backup(path string) error {
	writePath := z.writePath.Load()
	if writePath == nil {
		return errNoCopy
	}
	return writePath.Log().Backup(path)
}

// latest returns the newest records, whether or not they may be served. It is nil while the zone has
// no write path.
func (z *Zone) latest() *zone.Snapshot {
	if path := z.writePath.Load(); path != nil {
		return path.Current().Snapshot
	}
	return nil
}
