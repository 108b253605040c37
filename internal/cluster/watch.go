package cluster

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// news is the value of the key that every change of a zone's head writes too. A watch of the prefix itself
// would also bring all the steps and snapshots.
type news struct {
	// Zone is the keyspace of the zone that has changed, without the prefix. It is empty if the list of
	// zones has.
	Zone string `json:"zone,omitempty"`
	// Step is the zone's new head. It is nil for any other change, such as a halt.
	Step *place `json:"step,omitempty"`
}

// announce returns the operation that tells all primaries of a change of the zone.
func (m *Member) announce(step *place) clientv3.Op {
	item := news{Zone: strings.TrimPrefix(string(m.space), m.Prefix), Step: step}
	return clientv3.OpPut(newsKey(m.Prefix), encode(item))
}

// An edition is the key of the news as it was at some moment. The zero value stands for no key.
type edition struct {
	revision int64
	value    string
}

func editionOf(pairs ...*mvccpb.KeyValue) edition {
	if len(pairs) == 0 {
		return edition{}
	}
	return edition{revision: pairs[0].ModRevision, value: string(pairs[0].Value)}
}

// A watch hands the news to the members that it concerns. They then read etcd themselves, so a lost event
// costs time, but never correctness.
type watch struct {
	session *session
	// delivered is the last edition that has been handed on.
	delivered atomic.Pointer[edition]
	// progress gets an element when that changes.
	progress chan struct{}
	isBroken atomic.Bool
	cancel   func()
	running  sync.WaitGroup
}

// startWatch watches what follows a revision of etcd, at which the news had an edition.
func (s *session) startWatch(client *clientv3.Client, revision int64, current edition) *watch {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(s.ctx))
	w := &watch{session: s, progress: make(chan struct{}, 1), cancel: cancel}
	w.delivered.Store(&current)
	w.running.Go(func() {
		defer w.isBroken.Store(true)
		// A stream keeps the token that it was opened with, so this watch must not join an older one's.
		watcher := clientv3.NewWatcher(client)
		defer func() { _ = watcher.Close() }()
		for reply := range watcher.Watch(ctx, newsKey(s.prefix), clientv3.WithRev(revision+1)) {
			for _, event := range reply.Events {
				w.deliver(event)
			}
		}
	})
	return w
}

func (w *watch) deliver(event *clientv3.Event) {
	s := w.session
	current := editionOf(event.Kv)
	item, err := decode[news](event.Kv.Value)
	switch {
	case event.Type == clientv3.EventTypeDelete:
		current = edition{}
		s.wakeAll()
	case err != nil:
		s.wakeAll()
	case item.Zone == "":
		s.wakeDirectories()
	default:
		for _, m := range s.membersOf(keyspace(s.prefix + item.Zone)) {
			m.hear(item.Step)
		}
	}

	w.delivered.Store(&current)
	select {
	case w.progress <- struct{}{}:
	default:
	}
}

// stop ends the watch. It does nothing for a nil one.
func (w *watch) stop() {
	if w != nil {
		w.cancel()
		w.running.Wait()
	}
}
