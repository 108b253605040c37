package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// watch only wakes others, who then read what there is. So a lost event costs just time.
func (m *Member) watch() {
	for ; m.ctx.Err() == nil; sleep(m.ctx, retryPause) {
		client := m.conn.client.Load()
		if client == nil {
			continue
		}
		ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(m.ctx))
		heads, turns := client.Watch(ctx, m.space.key("head")), client.Watch(ctx, m.space.key("turn/"), clientv3.WithPrefix(), clientv3.WithFilterPut())
		for open := true; open; {
			var reply clientv3.WatchResponse
			select {
			case reply, open = <-heads:
				for _, event := range reply.Events {
					m.watched.Store(new(string(event.Kv.Value)))
				}
			case _, open = <-turns:
			case <-m.rewatch:
				open = false
			}
			close(*m.news.Swap(new(make(chan struct{}))))
		}
		cancel()
	}
}

var errNoNews = errors.New("the zone has the last step that the watch knows of")

// hasWatched spares etcd a read for each step that the write path has made or taken itself.
func (m *Member) hasWatched(stats journal.Stats) bool {
	watched := m.watched.Load()
	if watched == nil {
		return false
	}
	h, errHead := headOf([]byte(*watched))
	own, errOwn := localOf(nil, stats)
	return errHead == nil && errOwn == nil && own.follows() && h.Halted == "" && own.Epoch == h.Epoch && own.Seq >= h.Seq
}

// follow keeps the zone up to date while it has no updates of its own to do that.
func (m *Member) follow() {
	const starting = "starting"
	ctx, complaint := context.WithValue(m.ctx, probing{}, true), starting
	tried := sync.OnceFunc(func() { close(m.tried) })
	defer tried()
	for polled := (time.Time{}); ; {
		news, start := *m.news.Load(), time.Now()
		more, err := m.zone.Follow(func(z *zone.Snapshot, stats journal.Stats) (authority.Step, error) {
			if time.Since(polled) < pollEvery && complaint == "" && m.hasWatched(stats) {
				return authority.Step{}, errNoNews
			}
			polled = time.Now()
			return m.missed(ctx, z, stats)
		})
		switch {
		case m.ctx.Err() != nil:
			return
		case err == nil && more:
			continue
		case err == nil:
			m.confirm(start)
			if complaint != "" {
				log.Infof("%s is in step with etcd at serial %d", m.name, m.zone.Current().Serial())
				m.watchAnew()
			}
			complaint = ""
			m.keys.offer()
		case err.Error() != complaint && !errors.Is(err, errTrimmed) && !errors.Is(err, errNoNews):
			complaint = err.Error()
			log.Errorf("%s takes no updates: %s", m.name, complaint)
		}
		_, halted := errors.AsType[haltError](err)
		setFlag(haltedGauge, m.name, halted)
		tried()
		select {
		case <-news:
		case <-time.After(max(retryPause, pollEvery-time.Since(polled))):
		case <-m.ctx.Done():
		}
	}
}

// watchAnew is for an etcd that may have gone back, on which the old watch would stay silent.
func (m *Member) watchAnew() {
	select {
	case m.rewatch <- struct{}{}:
	default:
	}
}
