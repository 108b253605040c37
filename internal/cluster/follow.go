package cluster

import (
	"errors"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// errNoNews is not a failure. It means that etcd was not read, because there was no need.
var errNoNews = errors.New("the zone has the last step that the watch knows of")

// A follower takes the other primaries' steps into the zone. A zone that has updates of its own
// would catch up through them, but a quiet one needs this.
type follower struct {
	*Member
	lastRead time.Time
	// trouble is active from the start, and from each failure, until the zone is in step.
	trouble logging.Throttle
}

// follow keeps the zone up to date until the member stops.
func (m *Member) follow() {
	noteFirstTry := sync.OnceFunc(func() { close(m.firstTryDone) })
	defer noteFirstTry()

	f := &follower{Member: m}
	f.trouble.Admit("starting")
	for {
		news := m.nextNews()
		start := time.Now()
		more, err := m.zone.Follow(f.nextStep)
		switch {
		case m.ctx.Err() != nil:
			return
		case err != nil:
			f.failed(err)
		case more:
			continue
		default:
			f.caughtUp(start)
		}

		_, halted := errors.AsType[haltError](err)
		m.metrics.SetHalted(m.name, halted)
		noteFirstTry()

		select {
		case <-news:
		case <-time.After(max(retryPause, pollInterval-time.Since(f.lastRead))):
		case <-m.ctx.Done():
		}
	}
}

// nextStep reads what the zone lacks, unless the watch shows that it lacks nothing.
func (f *follower) nextStep(z *zone.Snapshot, stats journal.Stats) (authority.Step, error) {
	pollIsDue := time.Since(f.lastRead) >= pollInterval
	if !pollIsDue && !f.trouble.Active() && f.hasWatchedHead(stats) {
		return authority.Step{}, errNoNews
	}
	f.lastRead = time.Now()
	return f.missed(despiteOutage(f.ctx), z, stats)
}

// caughtUp is called when the zone has every step that etcd had at a time.
func (f *follower) caughtUp(at time.Time) {
	f.noteInStep(at)
	if f.trouble.Reset() {
		f.log.Infof("%s is in step with etcd at serial %d", f.name, f.zone.Current().Serial())
		f.requestNewWatch()
	}
	f.keys.offerEdits()
}

func (f *follower) failed(err error) {
	// After a trim, the next round finds the new snapshot.
	if errors.Is(err, errTrimmed) || errors.Is(err, errNoNews) {
		return
	}
	if f.trouble.Admit(err.Error()) {
		f.log.Errorf("%s takes no updates: %v", f.name, err)
	}
}
