package dynupdate

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lifetime"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zonefile"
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
	file     string
	fileTime time.Time
	database string // empty for a zone in memory

	loaded *zone.Snapshot // until the start
	log    journal.Log    // nil while a new database waits for the start
	zone   *authority.Zone

	users     []*lifetime.Lifetime // these two belong to the registry
	successor *lifetime.Lifetime   // the instance that the store yielded to

	serving atomic.Bool
	yielded atomic.Bool
	failing bool // belongs to the zone's goroutine
}

func openStore(cfg config) (s *store, err error) {
	s = &store{name: cfg.zone, origin: cfg.origin, file: cfg.file, fileTime: modified(cfg.file), database: cfg.database}
	if s.database != "" {
		s.log, s.loaded, err = journal.Open(s.database, s.origin, s.journalOptions())
		if !errors.Is(err, fs.ErrNotExist) {
			return s, err
		}
	}
	s.loaded, err = zonefile.Load(s.file, s.origin, cfg.limits)
	return s, err
}

func (s *store) journalOptions() journal.Options {
	return journal.Options{OnCheckpoint: func(took time.Duration, err error) {
		if err != nil {
			storageErrors.WithLabelValues(s.name).Inc()
			log.Errorf("The journal of %s cannot be shortened for now: %v", s.name, err)
			return
		}
		checkpointSeconds.WithLabelValues(s.name).Observe(took.Seconds())
	}}
}

func (s *store) snapshot() *zone.Snapshot {
	if s.zone != nil {
		return s.zone.Current().Snapshot
	}
	return s.loaded
}

func (s *store) start() (err error) {
	source := s.file
	switch {
	case s.log != nil:
		source = s.database
	case s.database == "":
		log.Warningf("%s has no database: its updates will be lost when the server stops", s.name)
		s.log = journal.NewMemory(s.journalOptions())
	default:
		if s.log, err = journal.Create(s.database, s.loaded, s.journalOptions()); err != nil {
			return err
		}
	}
	z := s.loaded
	log.Infof("Loaded %s from %s: serial %d, %d records", s.name, source, z.Serial(), z.Size().Records)
	if z.Get(s.origin, dns.TypeNS).Empty() {
		log.Warningf("%s has no NS records; secondaries will reject it", s.name)
	}
	if z.Size().Bytes > largeZone {
		debug.FreeOSMemory()
	}
	s.zone, s.loaded = authority.New(z, s.log, s.committed), nil
	reportZone(s.name, z, s.log.Stats())
	s.serving.Store(true)
	return nil
}

// apply is the way to change the zone.
func (s *store) apply(c authority.Change) error {
	edit := c.Edit
	c.Edit = func(txn *zone.Txn) error {
		if s.yielded.Load() {
			return authority.ErrClosed
		}
		return edit(txn)
	}
	return s.zone.Apply(c)
}

// yield stops taking updates, because a reload gives the zone another database
// or file. It refuses if that would lose updates and take the serial back.
func (s *store) yield() error {
	s.yielded.Store(true)
	// An empty change returns after every change that was ahead of it.
	err := s.zone.Apply(authority.Change{Edit: func(*zone.Txn) error { return nil }})
	if err == nil && s.log.Stats().Last > 0 {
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
	if c.Took > slowCommit {
		log.Warningf("The disk is slow: storing %d updates of %s took %s", c.Changes, s.name, c.Took.Round(time.Millisecond))
	}
	commitSeconds.WithLabelValues(s.name).Observe(c.Took.Seconds())
	changes.WithLabelValues(s.name).Add(float64(c.Changes))
	reportZone(s.name, c.Zone, s.log.Stats())
}

func (s *store) close() (err error) {
	s.serving.Store(false)
	switch {
	case s.zone != nil:
		err = s.zone.Close()
	case s.log != nil:
		err = s.log.Close()
	}
	if err != nil {
		return fmt.Errorf("closing %s: %w", s.database, err)
	}
	return nil
}
