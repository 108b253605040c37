package livezone

import (
	"context"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

const (
	// notifyLaneWidth is how many zones may wait for the reply of one secondary at once.
	notifyLaneWidth = 16
	// notifyStartDelay lets the listeners come up before secondaries call back.
	notifyStartDelay = time.Second
	// notifyStartGap is the time between the first NOTIFY of two zones that start together.
	notifyStartGap = 5 * time.Millisecond
	// notifyPause follows each send. It bounds the rate of NOTIFY under a stream of updates.
	notifyPause = 5 * time.Millisecond

	// A send that has failed is repeated after firstNotifyRetry, and then after twice as long each time.
	firstNotifyRetry = 2 * time.Second
	maxNotifyRetries = 5
)

// A notifier tells one secondary of a zone's changes. Changes that come during a send share the next one.
// Each secondary has a lane of its own, so that a silent one delays no other.
type notifier struct {
	zone      *Zone
	secondary *xfr.Peer
	task      *schedule.Task

	// retries counts the sends that have failed since the zone has had serial.
	retries  int
	serial   uint32
	failures logging.Throttle
	// isBehind is set once the secondary has been seen with a serial that is not later than ours.
	isBehind bool
}

// peerFor returns the one peer that all the set's zones have for a secondary.
func (s *Set) peerFor(secondary xfr.Remote) *xfr.Peer {
	s.peersMu.Lock()
	defer s.peersMu.Unlock()
	if s.peers == nil {
		s.peers = make(map[xfr.Remote]*xfr.Peer)
	}
	if s.peers[secondary] == nil {
		s.peers[secondary] = xfr.NewPeer(secondary)
	}
	return s.peers[secondary]
}

// startNotifier sends a NOTIFY shortly after the start, and after every change. Turn counts the zones
// that start together.
func startNotifier(z *Zone, secondary *xfr.Peer, turn int) *notifier {
	n := &notifier{zone: z, secondary: secondary}
	n.task = z.manager.scheduler.Lane("notify "+secondary.Address(), notifyLaneWidth).NewTask(n.run)
	n.task.StartAfter(notifyStartDelay + time.Duration(turn)*notifyStartGap)
	z.watch(n.task)
	return n
}

func (n *notifier) stop() {
	n.zone.unwatch(n.task)
	n.task.Stop()
}

func (n *notifier) run(ctx context.Context) schedule.Next {
	next := schedule.Next{Pause: notifyPause}
	if err := n.send(ctx); err != nil {
		if n.retries < maxNotifyRetries {
			next.Delay = firstNotifyRetry << n.retries
			n.retries++
		}
		return next
	}
	if !n.isBehind && n.zone.Follower() == nil && n.isAhead(ctx) {
		next.Delay = aheadRecheck
	}
	return next
}

func (n *notifier) send(ctx context.Context) error {
	z := n.zone
	// The secondary could fetch nothing from a zone that cannot answer.
	version, err := z.Current()
	if err != nil {
		return err
	}
	if version.Serial() != n.serial {
		n.serial = version.Serial()
		n.retries = 0
	}

	err = n.secondary.Try(func(r xfr.Remote) error { return r.Notify(ctx, z.origin) })
	if err == nil {
		n.failures.Reset()
		return nil
	}
	// A send that was cut short is no fault of the secondary.
	if ctx.Err() != nil {
		return err
	}
	z.metrics.NotifyFailed(z.Label())
	if n.failures.Admit("notify") && z.manager.admitsLineAbout(n.secondary.Address()) {
		z.log.Warningf("NOTIFY failed for %s at %s: %v", z.name, n.secondary.Address(), err)
	}
	return err
}

// isAhead asks the secondary for its serial. One that is later than ours would ignore our changes in silence.
func (n *notifier) isAhead(ctx context.Context) bool {
	var status xfr.Status
	err := n.secondary.Try(func(r xfr.Remote) (err error) {
		status, err = r.Status(ctx, n.zone.origin)
		return err
	})
	// A secondary that has no copy, or answers no queries, is not asked again.
	n.isBehind = err != nil || !n.zone.NoteSecondary(n.secondary.Address(), status.Serial)
	return !n.isBehind
}
