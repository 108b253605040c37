package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// These are the time between two reads, among all a session's zones that have a cause to poll.
const (
	// troubleGap is for zones whose last read has failed.
	troubleGap = 20 * time.Millisecond
	// keyScanGap is for zones whose key directories may get something for etcd.
	keyScanGap = 100 * time.Millisecond
)

// errNoNews is not a failure. It means that etcd was not read, because there was no need.
var errNoNews = errors.New("the zone has the last step that the watch knows of")

// A follower takes the other primaries' steps into the zone. A zone that has updates of its own
// would catch up through them, but a quiet one needs this.
type follower struct {
	*Member
	// trouble is active from the start, and from each failure, until the zone is in step.
	trouble logging.Throttle
	// keysDue is when the key directory is to be compared with etcd again.
	keysDue time.Time
}

// hear tells the member that its zone has changed in etcd. Step is the new head, or nil if it must look.
func (m *Member) hear(step *place) {
	m.noteInStep(m.lastInStep())
	m.heardStep.Store(step)
	if step == nil {
		m.mustRead.Store(true)
	}
	m.heard.Add(1)

	old := m.news.Swap(new(make(chan struct{})))
	close(*old)
	m.following.Wake()
}

// nextNews returns a channel that is closed when the member next hears something.
func (m *Member) nextNews() <-chan struct{} { return *m.news.Load() }

// run is the work of the member's task.
func (f *follower) run(ctx context.Context) schedule.Next {
	heard := f.heard.Load()
	start := time.Now()
	mustRead := f.mustRead.Swap(false) || f.trouble.Active() || (f.keys.sharedThroughEtcd() && start.After(f.keysDue))
	nextStep := func(z *zone.Snapshot, stats journal.Stats) (authority.Step, error) {
		if !mustRead && f.hasHeardStep(stats) {
			return authority.Step{}, errNoNews
		}
		return f.missed(ctx, z, stats)
	}

	more, err := f.zone.Follow(nextStep)
	for more && err == nil && ctx.Err() == nil {
		start = time.Now()
		more, err = f.zone.Follow(nextStep)
	}
	switch {
	case ctx.Err() != nil:
		return schedule.Next{}
	case errors.Is(err, errTrimmed):
		// The next round finds the new snapshot.
		f.mustRead.Store(true)
		return schedule.Next{Delay: retryPause}
	case errors.Is(err, errNoNews):
		f.handled.Store(heard)
	case err != nil:
		f.failed(err)
		return schedule.Next{Delay: f.session.spaced(pollInterval, troubleGap), Pause: retryPause}
	default:
		f.caughtUp(start, heard)
	}

	if f.keys.sharedThroughEtcd() {
		return schedule.Next{Delay: max(time.Until(f.keysDue), retryPause)}
	}
	if f.LacksKeys() {
		return schedule.Next{Delay: f.session.spaced(pollInterval, troubleGap)}
	}
	return schedule.Next{}
}

// hasHeardStep reports whether the zone has the last step that the watch has reported. That spares
// etcd a read for each step that the write path has made or taken itself.
func (m *Member) hasHeardStep(stats journal.Stats) bool {
	heard := m.heardStep.Load()
	own, err := describeCopy(nil, stats)
	return heard != nil && err == nil && own.isAtMark() && own.Epoch == heard.Epoch && own.Seq >= heard.Seq
}

// caughtUp is called when the zone has every step that etcd had at a time, when it had heard so much.
func (f *follower) caughtUp(at time.Time, heard uint64) {
	wasJoined := f.Joined()
	f.noteInStep(at)
	f.handled.Store(heard)
	f.isHalted.Store(false)
	if f.trouble.Reset() {
		f.log.Infof("%s is in step with etcd at serial %d", f.name, f.zone.Current().Serial())
		f.wakeCandidacies()
	}
	if !wasJoined {
		f.session.wakeDirectories()
	}
	f.noteFirstTry()

	f.keysDue = time.Now().Add(f.session.spaced(keyScanInterval*11/10+retryPause, keyScanGap))
	f.keys.offerEdits()
}

func (f *follower) failed(err error) {
	// The pulse must no longer vouch for the zone.
	f.noteInStep(f.lastInStep())
	f.heard.Add(1)
	defer f.noteFirstTry()

	if errors.Is(err, errWithdrawn) {
		if !f.isWithdrawn.Swap(true) {
			f.session.wakeDirectories()
		}
	} else {
		_, isHalted := errors.AsType[haltError](err)
		f.isHalted.Store(isHalted)
	}
	if f.trouble.Admit(err.Error()) && f.session.troubleLog.Admit("trouble") {
		f.log.Errorf("%s takes no updates: %v", f.name, err)
	}
}
