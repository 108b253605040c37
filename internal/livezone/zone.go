package livezone

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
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

	name             string
	origin           zone.Name
	isCatalog        bool
	database         string // It is empty for a zone in memory.
	absoluteDatabase string
	label            atomic.Pointer[Label]

	// writePath is nil until the start or, for a secondary with no copy, until its first transfer.
	writePath  atomic.Pointer[authority.Zone]
	follower   atomic.Pointer[secondary.Follower] // It is nil on a primary.
	membership cluster.Membership

	// awaitingFirstSync is set while one of several primaries has only its zone file. The zone in etcd
	// may be far beyond that, so it must not be served.
	awaitingFirstSync atomic.Bool
	// retired is set once a reload has given the zone's name to another Zone.
	retired        atomic.Bool
	closed         atomic.Bool
	commitsFailing logging.Throttle

	hasBlocks       atomic.Bool
	fileIsStale     atomic.Bool
	catalogIsBroken atomic.Bool
	// signatureExpiry is when the first signature expires, in seconds since 1970, or 0. expiryScan finds it.
	signatureExpiry atomic.Int64
	expiryScan      *schedule.Task
	// foreign is nil until a secondary has been seen with a later serial.
	foreign atomic.Pointer[foreignSerials]

	watchersMu sync.Mutex
	// watchers has the tasks that are woken when the zone changes, or first gets its records.
	watchers []*schedule.Task

	// The fields below are guarded by the lock of the zone's name.

	loadedFrom provenance
	// pending holds the records from the loading until the start.
	pending pendingContent
	claims  []*claim // The oldest comes first.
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
func (z *Zone) HasBlocks() bool { return z.hasBlocks.Load() }

func (z *Zone) watch(task *schedule.Task) {
	z.watchersMu.Lock()
	defer z.watchersMu.Unlock()
	z.watchers = append(z.watchers, task)
}

func (z *Zone) unwatch(task *schedule.Task) {
	z.watchersMu.Lock()
	defer z.watchersMu.Unlock()
	z.watchers = slices.DeleteFunc(z.watchers, func(other *schedule.Task) bool { return other == task })
}

// onChange is called when the zone has a new version.
func (z *Zone) onChange() {
	if z.latest().Signed() || z.signatureExpiry.Load() != 0 {
		z.expiryScan.Wake()
	}
	z.watchersMu.Lock()
	defer z.watchersMu.Unlock()
	for _, task := range z.watchers {
		task.Wake()
	}
}

// Apply makes a change that a client has asked for. It fails with authority.ErrClosed unless this
// server is a primary of the zone.
func (z *Zone) Apply(c authority.Change) error {
	if z.isCatalog {
		return update.Refuse("%s is a catalog, which changes only as zones are added and withdrawn", z.name)
	}
	return z.applyOwn(c)
}

func (z *Zone) applyOwn(c authority.Change) error {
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
