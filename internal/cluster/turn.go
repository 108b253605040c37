package cluster

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// staleTurn is how long a turn may go without a sign of life before the next in line takes it.
	staleTurn = time.Second
	// maxWait has room for another primary to upload a very large zone.
	maxWait = 5 * time.Minute
)

// A turn is a member's place in the queue of those who have lost a swap. It keeps a busy
// primary from starving another. Safety does not rest on it.
//
// Only the zone's write path uses it, one call at a time.
type turn struct {
	m       *Member
	key     string
	entered int64  // the revision of the key; 0 outside the queue
	stop    func() // ends the signs of life
}

// isOurs is the condition that nobody is ahead in the queue.
func (t *turn) isOurs() clientv3.Cmp {
	queue := clientv3.CreateRevision(t.m.space.key("turn/")).WithPrefix()
	if t.entered == 0 {
		return clientv3.Compare(queue, "=", 0)
	}
	return clientv3.Compare(queue, ">", t.entered-1)
}

// look reads the queue, the head, and what tells which step followed a place.
func (t *turn) look(after place) []clientv3.Op {
	space := t.m.space
	return []clientv3.Op{
		clientv3.OpGet(space.key("turn/"), clientv3.WithPrefix()),
		clientv3.OpGet(space.key("head")), clientv3.OpGet(space.at("log", after.Seq+1)), clientv3.OpGet(space.key("base")),
	}
}

// enter is look, after joining the queue. A key that is there keeps its place.
func (t *turn) enter(after place) []clientv3.Op {
	return append([]clientv3.Op{clientv3.OpPut(t.key, "")}, t.look(after)...)
}

// A sighting is the reply to look.
type sighting struct {
	head       *head
	successor  string // the ID of the next step, if that is known
	first, own *mvccpb.KeyValue
}

func (t *turn) sighting(reply *clientv3.TxnResponse, after place) (s sighting, err error) {
	at := len(reply.Responses) - len(t.look(after))
	for _, kv := range reply.Responses[at].GetResponseRange().Kvs {
		if s.first == nil || kv.CreateRevision < s.first.CreateRevision {
			s.first = kv
		}
		if string(kv.Key) == t.key {
			s.own = kv
		}
	}
	r, errRecord := decodeRecord(valueOf(reply, at+2))
	b, errBase := decode[base](valueOf(reply, at+3))
	s.successor = r.ID
	if b.Seq == after.Seq+1 {
		s.successor = b.ID
	}
	s.head, err = headOf(valueOf(reply, at+1))
	return s, errors.Join(err, errRecord, errBase)
}

// await joins the queue, unless entered is the reply to that, and waits to be its first.
func (t *turn) await(after place, entered *clientv3.TxnResponse) (sighting, error) {
	m := t.m
	next := t.enter(after)
	var alive int64 // the last sign of life of the first in the queue
	for start, seen := time.Now(), time.Now(); time.Since(start) < maxWait; {
		news, reply, old := *m.news.Load(), entered, entered != nil
		entered = nil
		if !old {
			var err error
			reply, err = m.conn.run(m.ctx, quickAttempt, next...)
			if err != nil {
				return sighting{}, err
			}
		}
		s, err := t.sighting(reply, after)
		next = t.look(after)
		if s.own != nil {
			t.joined(s.own.CreateRevision)
		}
		switch {
		case err != nil || s.own != nil && s.own == s.first:
			return s, err
		case s.own == nil: // another has taken us for dead
			next = t.enter(after)
		case old: // news may have come since that reply
		case s.first.ModRevision != alive:
			alive, seen = s.first.ModRevision, time.Now()
			t.pause(news)
		case time.Since(seen) > staleTurn:
			next = append([]clientv3.Op{clientv3.OpDelete(string(s.first.Key))}, next...)
		default:
			t.pause(news)
		}
	}
	return sighting{}, errors.New("other primaries have kept the turn for too long")
}

func (t *turn) pause(news <-chan struct{}) {
	select {
	case <-news:
	case <-time.After(retryPause):
	}
}

func (t *turn) joined(revision int64) {
	if t.entered == revision {
		return
	}
	t.left()
	ctx, stop := context.WithCancel(t.m.ctx)
	t.entered, t.stop = revision, stop
	go func() {
		still := []clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(t.key), "=", revision)}
		for sleep(ctx, staleTurn/4) {
			_, _ = t.m.conn.txn(ctx, quickAttempt, still, []clientv3.Op{clientv3.OpPut(t.key, "")}, nil) // or the turn is lost
		}
	}()
}

func (t *turn) left() {
	if t.entered != 0 {
		t.entered = 0
		t.stop()
	}
}

func (t *turn) leave() {
	if t.entered != 0 {
		t.left()
		_, _ = t.m.conn.run(t.m.ctx, quickAttempt, clientv3.OpDelete(t.key)) // or it goes stale
	}
}
