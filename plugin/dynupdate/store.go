package dynupdate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	slowCommit = time.Second
	// largeZone is the size from which loading leaves garbage worth giving back at once.
	largeZone = 8 << 20
)

// A store is a zone with its journal. It is loaded while the Corefile is read,
// so that faults stop the start, but writes nothing until all of it has been accepted.
type store struct {
	name     string // of the zone
	origin   zone.Name
	database string // empty for a zone in memory

	zone     atomic.Pointer[authority.Zone]     // nil until the start, or a secondary's first transfer
	arrived  chan struct{}                      // closed once zone is set
	follower atomic.Pointer[secondary.Follower] // nil on a primary
	member   cluster.Membership
	// unproven is set if the database started as the zone file, which etcd may be far beyond.
	unproven atomic.Bool
	yielded  atomic.Bool
	failing  bool // belongs to the zone's commits

	// The rest belongs to the registry.
	opened    *config   // the stanza that the store was opened for
	fileTime  time.Time // of that stanza's file
	stored    *journal.Stored
	loaded    zonefile.File // it or stored has the zone until the start
	users     []user
	successor *lifetime.Lifetime // the instance that the store yielded to
	active    *config            // the stanza whose shared settings are in force; nil until the start
	stopWork  func()
}

func openStore(cfg *config) (s *store, err error) {
	s = &store{
		name: cfg.zone, origin: cfg.origin, database: cfg.database, arrived: make(chan struct{}),
		opened: cfg, fileTime: modified(cfg.file), stopWork: func() {},
	}
	if s.database != "" {
		s.stored, err = journal.Open(s.database, s.origin)
		if !errors.Is(err, fs.ErrNotExist) {
			return s, err
		}
	}
	if cfg.file != "" {
		s.loaded, err = cfg.source().Load(context.Background())
		if cfg.primaries != nil && errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; a secondary needs no file, and keeps its copy in the database", err)
		}
		return s, err
	}
	// The first transfer may be hours away, and a mistake should show now.
	if _, err := os.Stat(filepath.Dir(s.database)); err != nil {
		return nil, fmt.Errorf("creating %s: %w", s.database, err)
	}
	return s, nil
}

// snapshot is nil for a secondary that has had no transfer.
func (s *store) snapshot() *zone.Snapshot {
	if z := s.zone.Load(); z != nil {
		return z.Current().Snapshot
	}
	if s.stored != nil {
		return s.stored.Zone
	}
	return s.loaded.Zone
}

var (
	errNoCopy  = errors.New("the zone has not been transferred yet")
	errExpired = errors.New("the zone has expired")
)

// current returns the version to answer from.
func (s *store) current() (*authority.Version, error) {
	z := s.zone.Load()
	if z == nil {
		return nil, errNoCopy
	}
	if f := s.follower.Load(); f != nil && f.Left() == 0 {
		return nil, errExpired
	}
	if m := s.member.Load(); m != nil && s.unproven.Load() {
		if !m.Joined() {
			return nil, errNotJoined
		}
		s.unproven.Store(false)
	}
	return z.Current(), nil
}

func (s *store) journalOptions(cfg *config) journal.Options {
	return journal.Options{History: cfg.history, OnCheckpoint: func(took time.Duration, err error) {
		if err != nil {
			storageErrors.WithLabelValues(s.name).Inc()
			log.Errorf("Upkeep of the journal of %s has failed: %v", s.name, err)
			return
		}
		checkpointSeconds.WithLabelValues(s.name).Observe(took.Seconds())
	}}
}

func (s *store) start(cfg *config) error {
	switch {
	case s.stored != nil:
		opened, backup, err := s.stored.Start(s.journalOptions(cfg))
		if err != nil {
			return err
		}
		if backup != "" {
			log.Infof("Migrated %s from CoreDNS's own dynupdate; the original is kept as %s", s.database, backup)
		}
		s.serve(s.stored.Zone, opened, s.database)
	case s.loaded.Zone != nil:
		for _, fault := range s.loaded.Zone.Faults() {
			log.Warningf("%s: %v; BIND would reject this zone", cfg.file, fault)
		}
		if err := s.create(cfg, s.loaded, cfg.file); err != nil {
			return err
		}
	}
	if s.database == "" && cfg.primaries == nil {
		log.Warningf("%s has no database: its updates will be lost when the server stops", s.name)
	}
	s.stored, s.loaded = nil, zonefile.File{}
	return nil
}

func (s *store) create(cfg *config, first zonefile.File, from string) (err error) {
	created := journal.NewMemory(first, s.journalOptions(cfg))
	if s.database != "" {
		created, err = journal.Create(s.database, first, s.journalOptions(cfg))
		if err != nil {
			return err
		}
	}
	s.serve(first.Zone, created, from)
	return nil
}

func (s *store) serve(z *zone.Snapshot, history journal.Log, from string) {
	s.announce(z, from)
	reportZone(s.name, z, history.Stats())
	s.zone.Store(authority.New(z, history, s.committed))
	close(s.arrived)
}

func (s *store) announce(z *zone.Snapshot, from string) {
	log.Infof("Loaded %s from %s: serial %d, %d records", s.name, from, z.Serial(), z.Size().Records)
	releaseGarbage(z)
}

func releaseGarbage(after *zone.Snapshot) {
	if after.Size().Bytes > largeZone {
		debug.FreeOSMemory()
	}
}

// apply is for the changes that clients ask for.
func (s *store) apply(c authority.Change) error {
	z := s.zone.Load()
	if z == nil {
		return authority.ErrClosed
	}
	return z.Apply(s.guarded(c))
}

// guarded returns a change that fails unless the store is the zone's primary when
// its turn comes.
func (s *store) guarded(c authority.Change) authority.Change {
	edit := c.Edit
	c.Edit = func(txn *zone.Txn) error {
		if s.yielded.Load() || s.follower.Load() != nil {
			return authority.ErrClosed
		}
		return edit(txn)
	}
	return c
}

// yield stops taking updates, because a reload gives the zone another database
// or file. It refuses if that would lose updates and take the serial back.
func (s *store) yield() error {
	s.yielded.Store(true)
	if s.follower.Load() != nil {
		return nil
	}
	// An empty change returns after every change that was ahead of it.
	z := s.zone.Load()
	err := z.Apply(authority.Change{Urgent: true, Edit: func(*zone.Txn) error { return nil }})
	if err == nil && z.Log().Stats().Last > 0 {
		err = fmt.Errorf("%s has updates in %s that its new stanza would lose; to move or reset a zone, stop the server first",
			s.name, cmp.Or(s.database, "memory"))
	}
	s.yielded.Store(err == nil)
	return err
}

func (s *store) committed(c authority.Commit) {
	if c.Err != nil {
		storageErrors.WithLabelValues(s.name).Inc()
		if !s.failing {
			log.Errorf("Updates of %s are failing: %v", s.name, c.Err)
		}
		s.failing = true
		return
	}
	if s.failing {
		log.Infof("Updates of %s work again", s.name)
	}
	s.failing = false
	if !c.Whole {
		if c.Took > slowCommit {
			log.Warningf("The disk is slow: storing %d updates of %s took %s", c.Changes, s.name, c.Took.Round(time.Millisecond))
		}
		commitSeconds.WithLabelValues(s.name).Observe(c.Took.Seconds())
	}
	changes.WithLabelValues(s.name).Add(float64(c.Changes))
	reportZone(s.name, c.Zone, s.zone.Load().Log().Stats())
}

func (s *store) close() (err error) {
	s.stopWork()
	s.member.Leave()
	if z := s.zone.Load(); z != nil {
		err = z.Close()
	} else if s.stored != nil {
		err = s.stored.Close()
	}
	if err != nil {
		return fmt.Errorf("closing %s: %w", s.database, err)
	}
	return nil
}
