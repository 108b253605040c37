package livezone

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/catalog"
)

const (
	// catalogAuthor is who, in the history, has changed a catalog that is published here.
	catalogAuthor = "catalog"
	// catalogRest is how many times as long as reading a catalog the pause after it is.
	catalogRest = 5
	// catalogRetry follows an attempt that has failed.
	catalogRetry = 5 * time.Second
	// catalogStartDelay keeps a reload that is about to fail from changing the catalog.
	catalogStartDelay = 500 * time.Millisecond
)

// newCatalogMember returns the member for the set's catalog. The caller holds the folder's lock.
func (s *Set) newCatalogMember() *Member {
	cfg := s.configFor(s.Catalog.Lower())
	cfg.isCatalog = true
	cfg.File = ""
	cfg.hasOwnFile = false
	cfg.Limits = zone.DefaultLimits
	cfg.Shared = Shared{History: s.History, Primaries: s.Primaries, Etcd: s.Etcd}
	if !s.IsSecondary() {
		cfg.Writing.Serial = authority.UnixTime
	}
	return &Member{set: s, config: cfg}
}

// startCatalog begins to publish or to follow the set's catalog, if it has one.
func (s *Set) startCatalog() {
	if s.catalog == nil {
		return
	}
	lane := s.manager.scheduler.Lane("catalogs", upkeepLaneWidth)
	if s.IsSecondary() {
		follower := &catalogFollower{set: s}
		s.catalogTask.Store(lane.NewTask(follower.run))
		s.wakeCatalog()
		return
	}

	publisher := &catalogPublisher{set: s}
	// A new catalog must not be seen empty.
	if version, err := s.catalog.Current(); err == nil && s.Etcd == nil && isEmptyCatalog(version) {
		publisher.run(context.Background())
	}
	s.catalogTask.Store(lane.NewTask(publisher.run))
	s.catalogTask.Load().StartAfter(catalogStartDelay)
}

func isEmptyCatalog(version *authority.Version) bool {
	return !version.Exists(catalog.MembersName(version.Origin()))
}

func (s *Set) wakeCatalog() {
	if task := s.catalogTask.Load(); task != nil {
		task.Wake()
	}
}

// A catalogPublisher keeps a set's catalog equal to its members. A zone that has failed stays listed, or
// the secondaries would throw their good copies away.
type catalogPublisher struct {
	set *Set
	// hasHadZones is set once the set has been seen with a zone.
	hasHadZones bool
	problems    logging.Throttle
}

func (p *catalogPublisher) run(ctx context.Context) schedule.Next {
	s := p.set
	z := s.catalog.Zone()
	if z == nil {
		return schedule.Next{}
	}
	start := time.Now()
	if err := p.publish(ctx, z); err != nil {
		if ctx.Err() == nil && !errors.Is(err, errOvertaken) && p.problems.Admit(err.Error()) {
			s.manager.log.Errorf("The catalog %s is out of date: %v", z.name, err)
		}
		return schedule.Next{Delay: catalogRetry}
	}
	p.problems.Reset()
	return schedule.Next{Pause: min(catalogRest*time.Since(start), catalogRetry)}
}

// errOvertaken means that another primary has changed the catalog, perhaps by a later list of zones.
var errOvertaken = errors.New("the catalog has changed meanwhile")

func (p *catalogPublisher) publish(ctx context.Context, z *Zone) error {
	// The zones are listed after this version is read, so none that it has can be too new for the list.
	before := z.latest()
	wanted, err := p.listZones(ctx)
	if err != nil {
		return err
	}
	change := p.set.catalog.config.ownChange(catalogAuthor)
	change.Edit = func(txn *zone.Txn) error {
		if txn.Base().Serial() != before.Serial() {
			p.set.wakeCatalog()
			return errOvertaken
		}
		return p.edit(txn, wanted)
	}
	return z.applyOwn(change)
}

// listZones returns what the catalog should list. With several primaries, this one may lack some of that.
func (p *catalogPublisher) listZones(ctx context.Context) (map[zone.Name]bool, error) {
	if sh := p.set.sharing.Load(); sh != nil {
		return sh.directory.List(ctx)
	}
	wanted := make(map[zone.Name]bool)
	for member := range p.set.Members() {
		if !member.IsCatalog() {
			wanted[member.Origin()] = true
		}
	}
	return wanted, nil
}

func (p *catalogPublisher) edit(txn *zone.Txn, wanted map[zone.Name]bool) error {
	listed, err := catalog.Read(txn.Base())
	if err != nil {
		return err
	}
	for origin := range wanted {
		p.hasHadZones = true
		if _, isListed := listed[origin]; !isListed {
			err = errors.Join(err, catalog.Add(txn, origin))
		}
		delete(listed, origin)
	}
	if len(listed) > 0 && !p.hasHadZones {
		return fmt.Errorf("it lists %d zones, of which none has been found; it changes once one is", len(listed))
	}
	for _, owner := range listed {
		catalog.Remove(txn, owner)
	}
	return err
}

// A catalogFollower keeps a set's members equal to the catalog that it gets from its primaries.
type catalogFollower struct {
	set *Set
	// watched is the catalog, once its changes wake the follower.
	watched *Zone
	// applied is the members of the last catalog that was acted on.
	applied  catalog.Members
	problems logging.Throttle
	outside  logging.Throttle
}

func (f *catalogFollower) run(context.Context) schedule.Next {
	s := f.set
	z := s.catalog.Zone()
	if z == nil {
		return schedule.Next{}
	}
	if f.watched == nil {
		f.watched = z
		z.watch(s.catalogTask.Load())
	}
	// A catalog that has expired is not acted on (RFC 9432, section 5.1).
	version, err := z.Current()
	if err != nil {
		return schedule.Next{Delay: catalogRetry}
	}

	start := time.Now()
	listed, err := catalog.Read(version.Snapshot)
	pause := catalogRest * time.Since(start)
	if err == nil {
		err = f.apply(listed)
	}
	s.listIsApplied.Store(true)
	z.catalogIsBroken.Store(err != nil)
	if err == nil {
		f.problems.Reset()
	} else if f.problems.Admit(err.Error()) {
		s.manager.log.Errorf("The catalog %s with serial %d is not acted on: %v", z.name, version.Serial(), err)
	}
	return schedule.Next{Pause: pause}
}

func (f *catalogFollower) apply(listed catalog.Members) error {
	s := f.set
	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()

	f.dropOutsiders(listed)
	var gone []zone.Name
	for member := range s.Members() {
		origin := member.Origin()
		owner, isListed := listed[origin]
		ownerBefore, wasListed := f.applied[origin]
		switch {
		case member.IsCatalog():
		case !isListed:
			gone = append(gone, origin)
		case wasListed && owner != ownerBefore && member.Zone() != nil:
			member.Zone().Follower().Refetch()
		}
	}
	if len(listed) == 0 && len(gone) > 0 {
		return fmt.Errorf("it is empty, and would withdraw all %d zones", len(gone))
	}

	f.applied = listed
	for _, origin := range gone {
		s.manager.log.Infof("Withdrew %s, since the catalog %s does not list it", origin, s.Catalog)
	}
	withdrawErr := s.folder.withdrawZones(gone, s.folder.databases)
	return errors.Join(withdrawErr, s.folder.addZones(s, slices.Collect(maps.Keys(listed))))
}

// dropOutsiders takes the zones out of a list that the set cannot have.
func (f *catalogFollower) dropOutsiders(listed catalog.Members) {
	s := f.set
	count := len(listed)
	var example error
	for origin := range listed {
		if err := s.checkName(origin); err != nil {
			example = err
			delete(listed, origin)
		}
	}
	if dropped := count - len(listed); dropped > 0 && f.outside.Admit(fmt.Sprint(dropped)) {
		s.manager.log.Warningf("%d zones of the catalog %s are left out; for example, %v", dropped, s.Catalog, example)
	}
}
