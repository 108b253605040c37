package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/base/schedule"
)

const (
	// zoneToLogRatio lets the log of a large zone grow to a quarter of the zone's size before a
	// snapshot is written. So the cost for each update does not grow with the zone.
	zoneToLogRatio = 4
	trimRetryPause = 10 * time.Second
)

// startTrimming is the work of the primary that has the trimmer's role. It looks at the log after each step.
func (m *Member) startTrimming(context.Context) (stop func()) {
	task := m.session.trimLane().NewTask(func(ctx context.Context) schedule.Next {
		err := m.trim(ctx)
		if err != nil && ctx.Err() == nil {
			m.metrics.TrimFailed(m.label)
			m.log.Errorf("Cannot trim the log of %s in etcd: %v", m.name, err)
			return schedule.Next{Delay: trimRetryPause, Pause: trimRetryPause}
		}
		return schedule.Next{Pause: pollInterval}
	})
	m.trimming.Store(task)
	task.Wake()
	return func() {
		m.trimming.Store(nil)
		task.Stop()
	}
}

// trim writes a new snapshot if one is due, and deletes the steps up to the old snapshot. The steps
// between the two stay, so that a member which is only a little behind needs no snapshot.
func (m *Member) trim(ctx context.Context) error {
	h := m.head.Load()
	old := m.base.Load()
	if h == nil || old == nil {
		return nil
	}
	version := m.zone.Current()
	at, err := decode[mark]([]byte(version.Mark))
	if err != nil {
		return err
	}
	logIsLong := h.Bytes-old.Bytes >= max(m.LogBytes, int64(version.Size().Bytes/zoneToLogRatio))
	if !logIsLong || at.Epoch != old.Epoch || at.Seq <= old.Seq {
		return nil
	}

	// A copy that has gone its own way must not become the snapshot.
	state, err := m.read(ctx, at.Seq)
	if err != nil {
		return err
	}
	if state.base.raw != old.raw {
		m.hear(nil)
		return nil
	}
	if state.head.Halted != "" || !state.passesThrough(at.place) {
		return nil
	}

	image, err := m.uploadImage(ctx, at.Seq, version.Snapshot)
	if err != nil {
		return err
	}
	replaced, err := m.swapBase(ctx, old, base{place: at.place, Serial: version.Serial(), Bytes: h.Bytes, Image: image})
	if err != nil {
		return err
	}
	if !replaced {
		m.discard(ctx, image)
		return nil
	}
	m.metrics.Snapshotted(m.label)
	// The follower then learns of the new base.
	m.hear(nil)
	return m.compact(ctx, old.revision)
}

// passesThrough reports whether etcd's history has a step. The state must have been read for the
// steps after that one.
func (s etcdState) passesThrough(p place) bool {
	return s.head.place == p || len(s.steps) > 0 && s.steps[0].Previous == p.ID
}

// swapBase replaces the old base by the next. It reports false if another primary came first.
func (m *Member) swapBase(ctx context.Context, old *base, next base) (replaced bool, err error) {
	key := m.space.base()
	value := encode(next)
	reply, err := m.conn.commit(ctx, bulkTimeout, transaction{
		conditions: []clientv3.Cmp{hasValue(key, old.raw)},
		then:       append(m.deleteBefore(old.Seq+1, next.Seq), clientv3.OpPut(key, value)),
		otherwise:  []clientv3.Op{clientv3.OpGet(key)},
	})
	if err != nil {
		return false, err
	}
	// The swap also fails if an earlier attempt has worked and only its reply was lost.
	return reply.Succeeded || string(valueOf(reply, 0)) == value, nil
}

// deleteBefore returns the operations that delete the steps before firstStep, with their blobs, and
// the images before firstImage.
func (m *Member) deleteBefore(firstStep, firstImage uint64) []clientv3.Op {
	before := func(kind series, seq uint64) clientv3.Op {
		return clientv3.OpDelete(m.space.key(kind.at(0)), clientv3.WithRange(m.space.key(kind.at(seq))))
	}
	return []clientv3.Op{before(logSeries, firstStep), before(blobSeries, firstStep), before(imageSeries, firstImage)}
}

// compact has etcd drop its revisions before one. Until it is told to, etcd keeps them all, even
// those of deleted keys.
func (m *Member) compact(ctx context.Context, revision int64) error {
	if m.NoCompaction {
		return nil
	}
	send := func(ctx context.Context, client *clientv3.Client) (*clientv3.CompactResponse, error) {
		return client.Compact(ctx, revision)
	}
	_, err := retry(ctx, m.conn, bulkTimeout, send)
	if err != nil && !errors.Is(err, rpctypes.ErrCompacted) {
		return fmt.Errorf("compacting: %w; if etcd does that itself, write etcd_compact off", err)
	}
	return nil
}
