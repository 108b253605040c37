package livezone

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// sharingRetry follows a round that could not do all of its work.
	sharingRetry = time.Second
	// sharingRest is how many times as long as listing the zones the pause after a round is.
	sharingRest = 5
)

// A sharing keeps the zones of a set the same as those of the other primaries, through a directory in etcd.
type sharing struct {
	set       *Set
	directory *cluster.Directory
	task      *schedule.Task
	problems  logging.Throttle
}

// startSharing begins that work, if the set has several primaries.
func (s *Set) startSharing() {
	if s.Etcd == nil {
		return
	}
	sh := &sharing{set: s}
	sh.task = s.manager.scheduler.Lane("directories", upkeepLaneWidth).NewTask(sh.run)
	sh.directory = s.manager.etcd.OpenDirectory(s.Etcd, s.Origin, sh.task.Wake)
	s.sharing.Store(sh)
	sh.task.Wake()
}

func (s *Set) stopSharing() {
	if sh := s.sharing.Swap(nil); sh != nil {
		sh.task.Stop()
		sh.directory.Close()
	}
}

func (sh *sharing) run(ctx context.Context) schedule.Next {
	s := sh.set
	// The directory may wake the task before startSharing has stored it.
	if s.sharing.Load() == nil {
		return schedule.Next{}
	}
	withdrawErr := sh.withdrawEnded()
	start := time.Now()
	listed, err := sh.directory.List(ctx)
	next := schedule.Next{Pause: min(sharingRest*time.Since(start), sharingRetry)}
	isComplete := false
	if err == nil {
		var enterErr error
		isComplete, enterErr = sh.enterOwn(ctx, listed)
		err = errors.Join(withdrawErr, enterErr, sh.fetchMissing(ctx, listed))
		s.listIsApplied.Store(true)
		s.wakeCatalog()
	}

	if err == nil {
		sh.problems.Reset()
	} else if ctx.Err() == nil && sh.problems.Admit(err.Error()) {
		s.manager.log.Errorf("The zones of %s may differ from those of the other primaries: %v", s.Name, err)
	}
	if err != nil || !isComplete {
		next.Delay = sharingRetry
	}
	return next
}

// primaryOf returns a zone's place among its primaries, or nil if the zone is not in service.
func primaryOf(member *Member) *cluster.Member {
	if z := member.Zone(); z != nil {
		return z.membership.Member()
	}
	return nil
}

// withdrawEnded sets aside the zones that another primary has withdrawn.
func (sh *sharing) withdrawEnded() error {
	s := sh.set
	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()

	var ended []zone.Name
	for member := range s.Members() {
		if primary := primaryOf(member); primary != nil && primary.IsWithdrawn() {
			ended = append(ended, member.Origin())
			s.manager.log.Infof("Withdrew %s, as another primary has; what it had is kept in %s",
				member.Name(), withdrawnDir)
		}
	}
	return s.folder.withdrawZones(ended, s.folder.files, s.folder.databases)
}

// enterOwn lists the zones that only this primary has. It reports false if one must be tried again.
func (sh *sharing) enterOwn(ctx context.Context, listed map[zone.Name]bool) (isComplete bool, err error) {
	var unlisted []*cluster.Member
	for member := range sh.set.Members() {
		primary := primaryOf(member)
		if primary != nil && primary.Joined() && !member.IsCatalog() && !listed[member.Origin()] {
			unlisted = append(unlisted, primary)
		}
	}
	var mustRepeat atomic.Bool
	err = cmp.Or(forEach(unlisted, func(primary *cluster.Member) error {
		isEntered, err := sh.directory.Enter(ctx, primary)
		if !isEntered {
			mustRepeat.Store(true)
		}
		return err
	})...)
	return !mustRepeat.Load(), err
}

// fetchMissing gives this primary the zones that only others have.
func (sh *sharing) fetchMissing(ctx context.Context, listed map[zone.Name]bool) error {
	s := sh.set
	missing := slices.DeleteFunc(slices.Collect(maps.Keys(listed)), func(origin zone.Name) bool {
		return s.Get(origin) != nil || s.checkName(origin) != nil
	})
	if len(missing) == 0 {
		return nil
	}

	s.folder.mu.Lock()
	defer s.folder.mu.Unlock()
	errs := forEach(missing, func(origin zone.Name) error { return sh.fetch(ctx, origin) })
	var stored []zone.Name
	var firstErr error
	for i, origin := range missing {
		if errs[i] == nil {
			stored = append(stored, origin)
		} else if firstErr == nil && !errors.Is(errs[i], cluster.ErrNoZone) {
			firstErr = fmt.Errorf("%s: %w", origin, errs[i])
		}
	}
	return errors.Join(firstErr, s.folder.addZones(s, stored))
}

// fetch makes a zone's database from what etcd has. The caller holds the folder's lock.
func (sh *sharing) fetch(ctx context.Context, origin zone.Name) error {
	s := sh.set
	if s.Get(origin) != nil || exists(pattern(s.Database).pathOf(origin)) {
		return nil
	}
	content, err := sh.directory.Fetch(ctx, origin)
	if err != nil {
		return err
	}
	path := pattern(s.Database).pathOf(origin)
	history, err := journal.Create(path, zonefile.File{Zone: content}, journal.Options{MakeDir: true})
	if err != nil {
		return err
	}
	return history.Close()
}

// checkNotShared returns ErrExists if another primary has added a zone that this one is yet to get.
func (sh *sharing) checkNotShared(origin zone.Name) error {
	isListed, err := sh.directory.Has(context.Background(), origin)
	if err != nil {
		return fmt.Errorf("%w: %w", authority.ErrUnordered, err)
	}
	if isListed {
		return ErrExists
	}
	return nil
}
