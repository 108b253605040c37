package dynupdate

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/coredns/coredns/core/dnsserver"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/journal"
)

// stores has the zones of the whole process. During a reload the old and the
// new server run side by side, and must share one write path for each zone.
var stores registry

type registry struct {
	mu   sync.Mutex
	open []*store // newest first
}

// A user is a server instance that holds a store, with its first stanza for it.
type user struct {
	life    *lifetime.Lifetime
	cfg     *config
	servers []*dnsserver.Config // of all its stanzas
	started bool
}

func (s *store) user(life *lifetime.Lifetime) *user {
	if i := slices.IndexFunc(s.users, func(u user) bool { return u.life == life }); i >= 0 {
		return &s.users[i]
	}
	return nil
}

// acquire returns the store of a stanza, loading it if no other stanza has, and
// keeps it open for the life of the server instance.
func (r *registry) acquire(cfg *config, life *lifetime.Lifetime) (*store, error) {
	if cfg.database != "" && samePath(cfg.database, cfg.file) {
		return nil, fmt.Errorf("%s cannot be both the zone file and the database", cfg.file)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.IndexFunc(r.open, func(s *store) bool { return s.serves(cfg) })
	if i < 0 || r.open[i].outdated(cfg) {
		s, err := openStore(cfg)
		if err != nil {
			return nil, err
		}
		i, r.open = 0, slices.Insert(r.open, 0, s)
	}
	s := r.open[i]
	if err := s.accepts(cfg, life); err != nil {
		if s.users == nil {
			r.close(s)
		}
		return nil, err
	}
	if s.user(life) == nil {
		s.users = append(s.users, user{life: life, cfg: cfg})
		life.Defer(func() { r.release(s, life) })
	}
	u := s.user(life)
	u.servers = append(u.servers, cfg.server)
	return s, nil
}

// start puts a store into service, once the instance has acquired all of its own.
func (r *registry) start(s *store, life *lifetime.Lifetime) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	u := s.user(life)
	if s.active == nil {
		for _, old := range r.open {
			if old.origin.Equal(s.origin) && old.active != nil && old.user(life) == nil {
				if err := old.yield(); err != nil {
					return err
				}
				old.successor = life
			}
		}
		if err := s.start(u.cfg); err != nil {
			return err
		}
	}
	if !u.started {
		u.started, u.cfg.numbers = true, numberRules(s.origin, u.servers)
	}
	return s.adopt(u.cfg)
}

func (r *registry) release(s *store, life *lifetime.Lifetime) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, old := range r.open {
		if old.successor == life { // the reload has failed
			old.yielded.Store(false)
		}
	}
	s.users = slices.DeleteFunc(s.users, func(u user) bool { return u.life == life })
	if len(s.users) == 0 {
		r.close(s)
	} else if last := s.users[len(s.users)-1]; last.started {
		_ = s.adopt(last.cfg) // after a failed reload, the old settings come back; the store is in service
	}
}

func (r *registry) close(s *store) {
	if err := s.close(); err != nil {
		log.Error(err)
	}
	r.open = slices.DeleteFunc(r.open, func(other *store) bool { return other == s })
	if !slices.ContainsFunc(r.open, func(other *store) bool { return other.name == s.name }) {
		forgetZone(s.name)
	}
}

// settings returns the stanza that is in force for a store which has started.
func (r *registry) settings(s *store) *config {
	r.mu.Lock()
	defer r.mu.Unlock()
	return s.active
}

// ready reports whether every zone of an instance can be served. The ready plugin
// keeps one handler for each plugin, so that one must speak for all.
func (r *registry) ready(life *lifetime.Lifetime) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !slices.ContainsFunc(r.open, func(s *store) bool {
		return s.readiness() != nil && s.user(life) != nil
	})
}

// serves identifies a store by its database or, without one, by its zone and
// where that comes from.
func (s *store) serves(cfg *config) bool {
	if s.database != "" || cfg.database != "" {
		return s.database != "" && cfg.database != "" && samePath(s.database, cfg.database)
	}
	return s.origin.Equal(cfg.origin) && samePath(s.opened.file, cfg.file) && slices.Equal(s.opened.primaries, cfg.primaries)
}

// outdated reports whether a reload should read the zone from its file again.
// A zone in memory loses nothing by that until its first update.
func (s *store) outdated(cfg *config) bool {
	z := s.zone.Load()
	switch {
	case s.active == nil || cfg.primaries != nil:
		return false
	case z == nil: // a secondary with no copy is to be a primary
		return true
	case s.database != "" || cfg.reload > 0 || modified(cfg.file).Equal(s.fileTime):
		return false
	case z.Log().Stats().Last > 0:
		log.Warningf("The edit of %s is ignored, because %s has had updates and has no reload", cfg.file, s.name)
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

func (s *store) accepts(cfg *config, life *lifetime.Lifetime) error {
	if !s.origin.Equal(cfg.origin) {
		return fmt.Errorf("%s: %w: %s, not %s", cfg.database, journal.ErrOtherZone, s.name, cfg.zone)
	}
	if u := s.user(life); u != nil && !u.cfg.agreesWith(cfg) {
		return fmt.Errorf("the stanzas that share %s must agree on history, serial, batch, primary, sign, etcd, reload and its file", cmp.Or(cfg.database, cfg.file))
	}
	z := s.snapshot()
	if z == nil {
		return nil
	}
	err := cfg.limits.Check(z.Size())
	if err == nil && cfg.signing != nil && (cfg.etcd == nil || cfg.etcd.Secret == "") { // or the keys may be in etcd
		err = cfg.signing.Check(z, time.Now())
	}
	if err != nil {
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
