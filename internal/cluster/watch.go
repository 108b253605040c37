package cluster

import (
	"context"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/journal"
)

// watch announces each change of the head, and each departure from the queue of turns, until the
// member stops. It only wakes other goroutines, which then read etcd themselves. A lost event
// therefore costs time, but never correctness.
func (m *Member) watch() {
	for m.ctx.Err() == nil {
		// A watch that etcd refuses, as for a wrong password, must not be asked for at a high rate.
		earliestRetry := time.Now().Add(pollInterval)
		if client, err := m.conn.dial(); err == nil {
			m.watchUntilBroken(client)
		}
		wait.Sleep(m.ctx, max(retryPause, time.Until(earliestRetry)))
	}
}

func (m *Member) watchUntilBroken(client *clientv3.Client) {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(m.ctx))
	defer cancel()
	// A stream keeps the token that it was opened with, so this watch must not join an older one's.
	watcher := clientv3.NewWatcher(client)
	defer func() { _ = watcher.Close() }()
	heads := watcher.Watch(ctx, m.space.head())
	turns := watcher.Watch(ctx, m.space.turns(), clientv3.WithPrefix(), clientv3.WithFilterPut())

	open := true
	for open {
		var reply clientv3.WatchResponse
		select {
		case reply, open = <-heads:
			for _, event := range reply.Events {
				m.watchedHead.Store(new(string(event.Kv.Value)))
			}
		case _, open = <-turns:
		case <-m.restartWatch:
			open = false
		}
		m.announceNews()
	}
}

func (m *Member) announceNews() {
	old := m.news.Swap(new(make(chan struct{})))
	close(*old)
}

// nextNews returns a channel that is closed when the watch next reports something.
func (m *Member) nextNews() <-chan struct{} { return *m.news.Load() }

// requestNewWatch has the watch opened anew. That is needed after an outage: if etcd has gone back
// to an older revision, the old watch would stay silent.
func (m *Member) requestNewWatch() {
	select {
	case m.restartWatch <- struct{}{}:
	default:
	}
}

// hasWatchedHead reports whether the zone has the last step that the watch has reported. That spares
// etcd a read for each step that the write path has made or taken itself.
func (m *Member) hasWatchedHead(stats journal.Stats) bool {
	watched := m.watchedHead.Load()
	if watched == nil {
		return false
	}
	h, err := decodeHead([]byte(*watched))
	if err != nil || h.Halted != "" {
		return false
	}
	own, err := describeCopy(nil, stats)
	return err == nil && own.isAtMark() && own.Epoch == h.Epoch && own.Seq >= h.Seq
}
