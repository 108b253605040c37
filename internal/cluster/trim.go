package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/journal"
)

const (
	// logShare is the part of a large zone's size from which its log calls for a snapshot. So
	// the cost for each update does not grow with the zone.
	logShare  = 4
	trimRetry = 10 * time.Second
)

func (m *Member) keepTrimmed(ctx context.Context) {
	for sleep(ctx, pollEvery) {
		if err := m.trim(ctx); err != nil && ctx.Err() == nil {
			trimErrors.WithLabelValues(m.name).Inc()
			log.Errorf("Cannot trim the log of %s in etcd: %v", m.name, err)
			sleep(ctx, trimRetry)
		}
	}
}

// deleteBefore deletes the steps before one, and the images before another.
func (m *Member) deleteBefore(step, image uint64) []clientv3.Op {
	before := func(kind string, seq uint64) clientv3.Op {
		return clientv3.OpDelete(m.space.at(kind, 0), clientv3.WithRange(m.space.at(kind, seq)))
	}
	return []clientv3.Op{before("log", step), before("blob", step), before("image", image)}
}

// trim writes a snapshot, if one is due. The steps since the old one stay, so that a member
// which is only a little behind needs neither.
func (m *Member) trim(ctx context.Context) error {
	h, old, v := m.head.Load(), m.base.Load(), m.zone.Current()
	at, err := decode[mark]([]byte(v.Mark))
	if err != nil || h.Bytes-old.Bytes < max(m.LogBytes, int64(v.Size().Bytes/logShare)) || at.Epoch != old.Epoch || at.Seq <= old.Seq {
		return err
	}
	// A copy that has gone its own way must not become the snapshot.
	if now, err := m.read(ctx, at.Seq); err != nil || now.head.Halted != "" || now.base.raw != old.raw ||
		now.head.place != at.place && (len(now.steps) == 0 || now.steps[0].Previous != at.ID) {
		return err
	}
	image, err := m.upload(ctx, "image", at.Seq, func(w io.Writer) error { return journal.WriteZone(w, v.Snapshot) })
	if err != nil {
		return err
	}
	key, next := m.space.key("base"), encode(base{place: at.place, Serial: v.Serial(), Bytes: h.Bytes, Image: image})
	reply, err := m.conn.txn(ctx, bulkAttempt, []clientv3.Cmp{holds(key, old.raw)},
		append(m.deleteBefore(old.Seq+1, at.Seq), clientv3.OpPut(key, next)), []clientv3.Op{clientv3.OpGet(key)})
	if err != nil {
		return err
	} else if !reply.Succeeded && string(valueOf(reply, 0)) != next {
		m.discard(ctx, image)
		return nil
	}
	snapshots.WithLabelValues(m.name).Inc()
	if m.NoCompaction {
		return nil
	}
	// etcd keeps every revision, even of what is deleted, until it is told otherwise.
	_, err = do(ctx, m.conn, bulkAttempt, func(ctx context.Context, client *clientv3.Client) (*clientv3.CompactResponse, error) {
		return client.Compact(ctx, old.revision)
	})
	if err != nil && !errors.Is(err, rpctypes.ErrCompacted) {
		return fmt.Errorf("compacting: %w; if etcd does that itself, write etcd_compact off", err)
	}
	return nil
}
