package dynupdate

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/lifetime"
)

// stores has the zones of the whole process. During a reload the old and the
// new server run side by side, and must share one write path for each zone.
var stores registry

type registry struct {
	mu   sync.Mutex
	open []*store // newest first
}

// acquire returns the store of a stanza, loading it if no other stanza has, and
// keeps it open for the life of the server instance.
func (r *registry) acquire(cfg config, life *lifetime.Lifetime) (*store, error) {
	if cfg.database != "" && samePath(cfg.database, cfg.file) {
		return nil, fmt.Errorf("%s cannot be both the zone file and the database", cfg.file)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.IndexFunc(r.open, func(s *store) bool { return s.serves(cfg) })
	if i < 0 || r.open[i].outdated() {
		s, err := openStore(cfg)
		if err != nil {
			return nil, err
		}
		i, r.open = 0, slices.Insert(r.open, 0, s)
	}
	s := r.open[i]
	if !slices.Contains(s.users, life) {
		s.users = append(s.users, life)
		life.Defer(func() { r.release(s, life) })
	}
	return s, s.accepts(cfg)
}

// start puts a store into service, once the instance has acquired all of its own.
func (r *registry) start(s *store, life *lifetime.Lifetime) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.zone != nil {
		return nil
	}
	for _, old := range r.open {
		if old.origin.Equal(s.origin) && old.zone != nil && !slices.Contains(old.users, life) {
			if err := old.yield(); err != nil {
				return err
			}
			old.successor = life
		}
	}
	return s.start()
}

func (r *registry) release(s *store, life *lifetime.Lifetime) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, old := range r.open {
		if old.successor == life { // the reload has failed
			old.yielded.Store(false)
		}
	}
	if s.users = slices.DeleteFunc(s.users, func(l *lifetime.Lifetime) bool { return l == life }); len(s.users) > 0 {
		return
	}
	if err := s.close(); err != nil {
		log.Error(err)
	}
	r.open = slices.DeleteFunc(r.open, func(other *store) bool { return other == s })
	if !slices.ContainsFunc(r.open, func(other *store) bool { return other.name == s.name }) {
		forgetZone(s.name)
	}
}

// serves identifies a store by its database or, without one, by its zone and file.
func (s *store) serves(cfg config) bool {
	if s.database != "" || cfg.database != "" {
		return s.database != "" && cfg.database != "" && samePath(s.database, cfg.database)
	}
	return s.origin.Equal(cfg.origin) && samePath(s.file, cfg.file)
}

// outdated reports whether a zone in memory should be read from its file again.
// Until its first update it loses nothing by that.
func (s *store) outdated() bool {
	if s.database != "" || s.zone == nil || modified(s.file).Equal(s.fileTime) {
		return false
	}
	if s.log.Stats().Last > 0 {
		log.Warningf("The edit of %s is ignored, because %s has had updates", s.file, s.name)
		return false
	}
	return true
}

func modified(path string) time.Time {
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

func (s *store) accepts(cfg config) error {
	if !s.origin.Equal(cfg.origin) {
		return fmt.Errorf("%s: %w: %s, not %s", cfg.database, journal.ErrOtherZone, s.name, cfg.zone)
	}
	if err := cfg.limits.Check(s.snapshot().Size()); err != nil {
		return fmt.Errorf("%s: %w", cfg.zone, err)
	}
	return nil
}

func samePath(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	a, errA = filepath.Abs(a)
	b, errB = filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}
