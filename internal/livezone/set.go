package livezone

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// MaxZones is how many zones one stanza may have.
	MaxZones = 1_000_000
	// MaxLabelled is how many zones of one stanza have metrics of their own.
	MaxLabelled = 1000

	maxNameBytes = 255
)

// Stanza is all that one stanza says. If its File or its Database has the Placeholder, it is about every
// zone at or below its Origin.
type Stanza struct {
	Config
	// Catalog is the name of the catalog zone that lists the stanza's zones, or empty.
	Catalog zone.Name

	// The functions below are called when a zone starts, since their results come from other parts of
	// the configuration. Either may be nil.

	// Rules returns the rules for a zone with numbers, or nil.
	Rules func(origin zone.Name) *blocks.Rules
	// Secondaries returns the servers that get NOTIFY for a zone.
	Secondaries func(name string) []xfr.Remote
}

// HasMany reports whether the stanza is about many zones.
func (s *Stanza) HasMany() bool { return pattern(s.File).varies() || pattern(s.Database).varies() }

// Set is the zones of one stanza. It is safe for concurrent use.
type Set struct {
	Stanza
	generation *Generation
	manager    *Manager

	view  atomic.Pointer[string]
	index atomic.Pointer[index]
	// revision counts the changes of the members, and of which of them have failed.
	revision atomic.Uint64
	// hasSettled is set once every zone that the set started with has had its first chance.
	hasSettled atomic.Bool

	// peers has the secondaries, so that the algorithm of a key is found once for all zones.
	peers   map[xfr.Remote]*xfr.Peer
	peersMu sync.Mutex

	// The fields below are nil for a stanza with one zone.

	folder        *folder
	releaseFolder func()
	catalog       *Member
	// catalogTask publishes or follows the catalog.
	catalogTask atomic.Pointer[schedule.Task]
	// sharing is nil unless the set has started, with several primaries.
	sharing atomic.Pointer[sharing]
	// listIsApplied is set once the set has had the zones of the catalog that it follows, or those in etcd.
	listIsApplied atomic.Bool
	discovery     *discovery

	// The folder's lock guards these two.
	started  bool
	labelled int
}

// An index has the members of a set by their names, in lower case. It never changes once it is published.
type index struct {
	members map[zone.Name]*Member
	// hasLength spares the map a look for most of a name's ancestors.
	hasLength [maxNameBytes + 1]bool
}

func newSet(g *Generation, stanza Stanza) *Set {
	s := &Set{Stanza: stanza, generation: g, manager: g.manager}
	s.SetView("")
	s.index.Store(&index{members: make(map[zone.Name]*Member)})
	return s
}

// Find returns the closest zone at or above a name, or nil. It allocates nothing.
func (s *Set) Find(name zone.Name) *Member {
	x := s.index.Load()
	var buffer [maxNameBytes]byte
	for ; ; name = name.Parent() {
		if x.hasLength[len(name)] {
			if member := x.members[zone.Name(name.AppendLower(buffer[:0]))]; member != nil {
				return member
			}
		}
		if name == zone.Root {
			return nil
		}
	}
}

// Get returns the zone with a name, or nil.
func (s *Set) Get(origin zone.Name) *Member { return s.index.Load().members[origin.Lower()] }

// Members yields the zones, in no order.
func (s *Set) Members() iter.Seq[*Member] { return maps.Values(s.index.Load().members) }

// Revision returns a number that changes whenever a zone comes, goes or recovers.
func (s *Set) Revision() uint64 { return s.revision.Load() }

// open loads the zones that the stanza starts with.
func (s *Set) open() error {
	if !s.HasMany() {
		only := &Member{set: s, config: s.Config}
		s.publish([]*Member{only}, nil)
		return only.open()
	}

	s.joinFolder()
	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()
	s.discovery = &discovery{set: s}
	names, err := s.discovery.listZones()
	if err != nil {
		return err
	}
	if s.Catalog != "" {
		s.catalog = s.newCatalogMember()
		s.publish([]*Member{s.catalog}, nil)
		if err := s.catalog.open(); err != nil {
			return err
		}
	}
	return s.add(slices.Collect(maps.Keys(names)))
}

// SetView gives the name of the stanza's view, which is known only after its zones have been opened. Call it
// before Start.
func (s *Set) SetView(name string) {
	s.view.Store(&name)
}

// View returns the name of the stanza's view, or "".
func (s *Set) View() string { return *s.view.Load() }

// Start puts the zones into service, once the whole configuration has been accepted.
func (s *Set) Start() error {
	if !s.HasMany() {
		return s.Get(s.Origin).start(0)
	}

	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()
	if err := s.folder.take(); err != nil {
		return err
	}
	members := slices.Collect(s.Members())
	if err := startAll(members); err != nil {
		return err
	}
	s.started = true
	s.folder.serials.keepOnly(s.folder.hasZone)
	s.folder.serials.save()

	s.startSharing()
	s.startCatalog()
	s.discovery.start()
	s.manager.log.Infof("Serving %s at or below %s", s.describeMembers(), s.Name)
	return nil
}

func (s *Set) describeMembers() string {
	var count, failed int
	for member := range s.Members() {
		count++
		if member.Failure() != nil {
			failed++
		}
	}
	if failed == 0 {
		return fmt.Sprintf("%d zones", count)
	}
	return fmt.Sprintf("%d of %d zones", count-failed, count)
}

// startAll starts some members side by side, and returns the first error that must stop the server.
func startAll(members []*Member) error {
	var turn atomic.Int64
	return cmp.Or(forEach(members, func(member *Member) error { return member.start(int(turn.Add(1) - 1)) })...)
}

// add gives the set further zones, and starts them if the set has started. It returns the first error
// that must stop the server. The caller holds the folder's lock.
func (s *Set) add(names []zone.Name) error {
	names = slices.DeleteFunc(slices.Clone(names), func(name zone.Name) bool { return s.Get(name) != nil })
	if len(s.index.Load().members)+len(names) > MaxZones {
		return fmt.Errorf("%s would have more than %d zones", s.Name, MaxZones)
	}
	// The order decides which zones have metrics of their own, so it should be the same at each start.
	slices.SortFunc(names, func(a, b zone.Name) int { return strings.Compare(string(a), string(b)) })
	members := make([]*Member, len(names))
	for i, name := range names {
		members[i] = &Member{set: s, config: s.configFor(name)}
		// Once the server runs, no zone can stop it.
		members[i].config.KeepGoing = s.KeepGoing || s.started
	}

	err := cmp.Or(forEach(members, (*Member).open)...)
	if err == nil && s.started {
		err = startAll(members)
	}
	s.publish(members, nil)
	return err
}

// remove takes zones out of the set, and lets go of them. The caller holds the folder's lock.
func (s *Set) remove(names []zone.Name) {
	var members []*Member
	for _, name := range names {
		if member := s.Get(name); member != nil {
			members = append(members, member)
		}
	}
	s.publish(nil, members)
	closeAll(members)
}

func closeAll(members []*Member) {
	forEach(members, func(member *Member) error {
		member.close()
		return nil
	})
}

// publish lets queries see a change of the members.
func (s *Set) publish(added, removed []*Member) {
	if len(added)+len(removed) == 0 {
		return
	}
	next := *s.index.Load()
	next.members = maps.Clone(next.members)
	for _, member := range added {
		next.members[member.config.Origin.Lower()] = member
		next.hasLength[len(member.config.Origin)] = true
	}
	for _, member := range removed {
		delete(next.members, member.config.Origin.Lower())
	}
	s.index.Store(&next)
	s.revision.Add(1)
	if !s.IsSecondary() {
		s.wakeCatalog()
	}
}

// configFor returns the settings of one of the stanza's many zones. The caller holds the folder's lock.
func (s *Set) configFor(origin zone.Name) Config {
	cfg := s.Config
	cfg.Origin = origin
	cfg.Name = origin.String()
	cfg.File = pattern(s.File).pathOf(origin)
	cfg.Database = pattern(s.Database).pathOf(origin)
	cfg.serials = s.folder.serials
	cfg.hasOwnFile = pattern(s.File).varies()
	if s.Signing != nil && pattern(s.Signing.Dir).varies() {
		cfg.Signing = new(*s.Signing)
		cfg.Signing.Dir = pattern(s.Signing.Dir).pathOf(origin)
	}
	if s.IsSecondary() && (s.Catalog != "" || !exists(cfg.File)) {
		cfg.File = ""
	}

	if s.labelled < MaxLabelled {
		s.labelled++
	} else {
		cfg.pooledAs = "*." + strings.TrimPrefix(s.Name, ".")
	}
	return cfg
}

// isReady reports whether the set's zones should get traffic.
func (s *Set) isReady() bool {
	followsCatalog := s.catalog != nil && s.IsSecondary()
	awaitsCatalog := followsCatalog && !s.catalog.hasHadItsChance()
	awaitsEtcd := s.folder != nil && s.Etcd != nil && s.Etcd.MaxLag > 0
	awaitsList := awaitsCatalog || awaitsEtcd
	isSettled := !awaitsList || s.listIsApplied.Load()
	for member := range s.Members() {
		if !member.isReady() {
			return false
		}
		isSettled = isSettled && (!member.awaitsFirstCopy() || member.hasHadItsChance())
	}
	if isSettled {
		s.hasSettled.Store(true)
	}
	return s.hasSettled.Load()
}

// close ends the set's work, and lets go of its zones.
func (s *Set) close() {
	if s.folder == nil {
		closeAll(slices.Collect(s.Members()))
		return
	}
	s.discovery.stop()
	if task := s.catalogTask.Load(); task != nil {
		task.Stop()
		if z := s.catalog.Zone(); z != nil {
			z.unwatch(task)
		}
	}
	s.stopSharing()

	s.folder.mu.Lock()
	s.folder.sets = slices.DeleteFunc(s.folder.sets, func(other *Set) bool { return other == s })
	s.started = false
	closeAll(slices.Collect(s.Members()))
	s.folder.mu.Unlock()
	s.releaseFolder()
}

// checkName returns an error if the set cannot have an ordinary zone of a name.
func (s *Set) checkName(origin zone.Name) error {
	switch {
	case !origin.Within(s.Origin):
		return fmt.Errorf("%s is not at or below %s", origin, s.Name)
	case s.Catalog != "" && origin.Equal(s.Catalog):
		return errors.New("that is the name of the catalog")
	}
	return nil
}
