package cluster

import (
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

const (
	// headsPerBeat is how many heads each beat looks at, in turn. That finds the changes which come with no
	// news: those of an earlier release, and of an operator's tools.
	headsPerBeat = 16
	// deletionsPerBeat keeps a beat within the 128 operations that etcd allows in a transaction.
	deletionsPerBeat = 100
	// maxWatchDelay is how long a watch may stay behind the news before it is opened anew.
	maxWatchDelay = 3 * time.Second
)

// A pulse is the one request that a session sends even if nothing happens. It reads the news, and so
// shows whether the watch has reported all of it.
type pulse struct {
	*session
	watch *watch // It is nil before the first beat, and after one that has failed.
	// hasFailed is set from a beat that has failed until one succeeds.
	hasFailed bool
	// unswept has the members whose heads are yet to be looked at in this round.
	unswept []*Member
}

func (p *pulse) run() {
	defer func() { p.watch.stop() }()
	for {
		start := time.Now()
		err := p.beat(start)
		if err != nil && !p.hasFailed && p.ctx.Err() == nil {
			// Each zone then tells the log that it takes no updates.
			p.wakeAll()
		}
		p.hasFailed = err != nil
		if !wait.Sleep(p.ctx, max(retryPause, pollInterval-time.Since(start))) {
			return
		}
	}
}

func (p *pulse) beat(start time.Time) error {
	var before edition
	if p.watch != nil {
		before = *p.watch.delivered.Load()
	}
	swept := p.nextToSweep()
	ops := []clientv3.Op{clientv3.OpGet(newsKey(p.prefix))}
	for _, m := range swept {
		ops = append(ops, clientv3.OpGet(m.space.head(), clientv3.WithKeysOnly()))
	}
	resigned := p.lease.resignedKeys(deletionsPerBeat)
	for _, key := range resigned {
		ops = append(ops, clientv3.OpDelete(key))
	}

	wasInOutage := p.conn.outage.Load() != nil
	reply, err := p.conn.run(despiteOutage(p.ctx), quickTimeout, ops...)
	if err != nil {
		return err
	}
	p.lease.forgetResigned(len(resigned))
	for i, m := range swept {
		// The first look counts as a change even if it finds no head, since that may have just been deleted.
		if revision := editionOf(pairsOf(reply, 1+i)...).revision; revision != m.sweptRevision || !m.wasSwept {
			m.sweptRevision = revision
			m.wasSwept = true
			m.hear(nil)
		}
	}

	// An etcd that was away may have come back with older data, and a watch of that stays silent.
	current := editionOf(pairsOf(reply, 0)...)
	hasGoneBack := current.revision <= before.revision && current != before
	if p.watch == nil || p.hasFailed || wasInOutage || hasGoneBack || !p.awaitDelivery(current) {
		p.watch.stop()
		p.watch = p.startWatch(p.conn.client.Load(), reply.Header.Revision, current)
		p.wakeAll()
	}
	p.confirmedAt.Store(&start)
	return nil
}

func (p *pulse) nextToSweep() []*Member {
	if len(p.unswept) == 0 {
		p.unswept = p.allMembers()
	}
	count := min(len(p.unswept), headsPerBeat)
	next := p.unswept[:count]
	p.unswept = p.unswept[count:]
	return next
}

// awaitDelivery waits until the watch has handed on an edition or a later one. It reports false if the
// watch is of no more use.
func (p *pulse) awaitDelivery(wanted edition) bool {
	timeout := time.NewTimer(maxWatchDelay)
	defer timeout.Stop()
	for !p.watch.isBroken.Load() {
		if p.watch.delivered.Load().revision >= wanted.revision {
			return true
		}
		select {
		case <-p.watch.progress:
		case <-timeout.C:
			return false
		case <-p.ctx.Done():
			return true
		}
	}
	return false
}
