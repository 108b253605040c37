package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

const (
	// staleTurn is how long the first in the queue may go without a heartbeat before it is removed.
	staleTurn         = time.Second
	heartbeatInterval = staleTurn / 4
	// maxPatience is the most that a member on a slow link may ask for in the place of staleTurn. It
	// asks for more each time that it is removed, and goes on doing so for patienceLife.
	maxPatience  = 16 * time.Second
	patienceLife = time.Minute
	// maxTurnWait has room for another primary to upload a very large zone.
	maxTurnWait = 5 * time.Minute
)

// A turn is a member's place in the queue of those who have lost a swap. The queue keeps a busy
// primary from starving another. Safety does not rest on it, but on the swap alone.
//
// Only the zone's write path uses a turn, one call at a time.
type turn struct {
	member *Member
	key    string
	// revision is the one at which etcd created the key. It is 0 outside the queue.
	revision      int64
	stopHeartbeat func()
	// lastRemoved is when the member last found that others had taken it for dead, and raisedPatience
	// is what it has asked for since.
	lastRemoved    time.Time
	raisedPatience time.Duration
}

// patience returns how long the others are to wait for the member's next heartbeat.
func (t *turn) patience() time.Duration {
	if time.Since(t.lastRemoved) > patienceLife {
		return staleTurn
	}
	return t.raisedPatience
}

// put returns the operation that writes the member's key.
func (t *turn) put() clientv3.Op { return clientv3.OpPut(t.key, t.patience().String()) }

// patienceOf returns how long to wait for the next heartbeat of a key in the queue.
func patienceOf(pair *mvccpb.KeyValue) time.Duration {
	// An empty value asks for nothing.
	asked, _ := time.ParseDuration(string(pair.Value))
	return min(max(asked, staleTurn), maxPatience)
}

// nobodyIsAhead returns the condition that the member may make a step: it is the first in the queue,
// or the queue is empty.
func (t *turn) nobodyIsAhead() clientv3.Cmp {
	everyKey := clientv3.CreateRevision(t.member.space.turns()).WithPrefix()
	if t.revision == 0 {
		return clientv3.Compare(everyKey, "=", 0)
	}
	return clientv3.Compare(everyKey, ">", t.revision-1)
}

// The positions of the operations that read returns.
const (
	readQueueOp = iota
	readHeadOp
	readNextStepOp
	readBaseOp
	readOpCount
)

// read returns the operations that read the queue and the head, and that tell which step has
// followed a place.
func (t *turn) read(after place) []clientv3.Op {
	space := t.member.space
	return []clientv3.Op{
		readQueueOp:    clientv3.OpGet(space.turns(), clientv3.WithPrefix()),
		readHeadOp:     clientv3.OpGet(space.head()),
		readNextStepOp: clientv3.OpGet(space.step(after.Seq + 1)),
		readBaseOp:     clientv3.OpGet(space.base()),
	}
}

// enterAndRead is read, after joining the queue. A key that is there already keeps its place.
func (t *turn) enterAndRead(after place) []clientv3.Op {
	return slices.Insert(t.read(after), 0, t.put())
}

// queueState is what the operations of read have found.
type queueState struct {
	head *head
	// nextStepID is the ID of the step after the place that was asked for, if that is known.
	nextStepID string
	first      *mvccpb.KeyValue
	own        *mvccpb.KeyValue // It is nil if the member is not in the queue.
}

// parse reads the reply to a transaction that ends with the operations of read.
func (t *turn) parse(reply *clientv3.TxnResponse, after place) (queueState, error) {
	offset := len(reply.Responses) - readOpCount
	var state queueState
	for _, pair := range pairsOf(reply, offset+readQueueOp) {
		if state.first == nil || pair.CreateRevision < state.first.CreateRevision {
			state.first = pair
		}
		if string(pair.Key) == t.key {
			state.own = pair
		}
	}

	h, headErr := decodeHead(valueOf(reply, offset+readHeadOp))
	r, recordErr := decodeRecord(valueOf(reply, offset+readNextStepOp))
	b, baseErr := decode[base](valueOf(reply, offset+readBaseOp))
	state.head = h
	state.nextStepID = r.ID
	// A step that brings a whole zone has no record in the log.
	if b.Seq == after.Seq+1 {
		state.nextStepID = b.ID
	}
	return state, errors.Join(headErr, recordErr, baseErr)
}

// await joins the queue and waits to be its first. A caller that has run enterAndRead itself passes
// the reply as entered, and any other passes nil.
func (t *turn) await(after place, entered *clientv3.TxnResponse) (queueState, error) {
	ops := t.enterAndRead(after)
	if entered != nil {
		state, err := t.take(entered, after)
		if err != nil || state.isOurTurn() {
			return state, err
		}
		// Something may have changed since that reply, so the queue is read again with no pause.
		if state.own != nil {
			ops = t.read(after)
		}
	}

	var lastHeartbeat int64 // The revision at which the first in the queue last wrote its key.
	lastHeartbeatSeen := time.Now()
	deadline := time.Now().Add(maxTurnWait)
	for time.Now().Before(deadline) {
		news := t.member.nextNews()
		reply, err := t.member.conn.run(t.member.ctx, quickTimeout, ops...)
		if err != nil {
			return queueState{}, err
		}
		state, err := t.take(reply, after)
		if err != nil || state.isOurTurn() {
			return state, err
		}

		ops = t.read(after)
		switch {
		case state.own == nil:
			// Another member has taken this one for dead, and removed its key.
			ops = t.enterAndRead(after)
		case state.first.ModRevision != lastHeartbeat:
			lastHeartbeat = state.first.ModRevision
			lastHeartbeatSeen = time.Now()
			awaitNews(news)
		case time.Since(lastHeartbeatSeen) > patienceOf(state.first):
			ops = slices.Insert(ops, 0, clientv3.OpDelete(string(state.first.Key)))
		default:
			awaitNews(news)
		}
	}
	return queueState{}, errors.New("other primaries have kept the turn for too long")
}

func (s queueState) isOurTurn() bool { return s.own != nil && s.own == s.first }

// take parses a reply, and notes the member's place in the queue.
func (t *turn) take(reply *clientv3.TxnResponse, after place) (queueState, error) {
	state, err := t.parse(reply, after)
	if state.own != nil {
		t.noteEntered(state.own.CreateRevision)
	}
	return state, err
}

func awaitNews(news <-chan struct{}) {
	select {
	case <-news:
	case <-time.After(retryPause):
	}
}

// noteEntered starts the heartbeat for a place in the queue, unless it runs already.
func (t *turn) noteEntered(revision int64) {
	if t.revision == revision {
		return
	}
	if t.revision != 0 {
		// The member lives, so its heartbeats must have been stuck behind its other traffic.
		t.raisedPatience = min(2*t.patience(), maxPatience)
		t.lastRemoved = time.Now()
	}
	t.noteLeft()
	ctx, stop := context.WithCancel(t.member.ctx)
	t.revision = revision
	t.stopHeartbeat = stop
	go t.heartbeat(ctx, revision, t.put())
}

// heartbeat writes the key again and again, so that those behind it see that the member lives. It
// never brings back a key that was deleted. If it fails for long, the turn is lost.
func (t *turn) heartbeat(ctx context.Context, revision int64, put clientv3.Op) {
	touch := transaction{
		conditions: []clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(t.key), "=", revision)},
		then:       []clientv3.Op{put},
	}
	for wait.Sleep(ctx, heartbeatInterval) {
		_, _ = t.member.conn.commit(ctx, quickTimeout, touch)
	}
}

// noteLeft is called when the key is gone from the queue.
func (t *turn) noteLeft() {
	if t.revision != 0 {
		t.revision = 0
		t.stopHeartbeat()
	}
}

// giveUp leaves the queue with no step made. If that fails, the key goes stale and others remove it.
func (t *turn) giveUp() {
	if t.revision != 0 {
		t.noteLeft()
		_, _ = t.member.conn.run(t.member.ctx, quickTimeout, clientv3.OpDelete(t.key), t.member.announce(nil))
	}
}
