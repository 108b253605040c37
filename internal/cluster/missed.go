package cluster

import (
	"bytes"
	"context"
	"fmt"
	"io"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// A member that is far behind takes so many steps, or about so many bytes, at a time.
	stepsAtATime = 128
	bytesAtATime = 4 << 20
)

// A view is etcd at one moment.
type view struct {
	head  *head
	base  *base
	steps []record // those that follow the one asked for, if etcd still has them
}

func (m *Member) read(ctx context.Context, after uint64) (v view, err error) {
	reply, err := m.conn.run(ctx, quickAttempt, clientv3.OpGet(m.space.key("head")), clientv3.OpGet(m.space.key("base")),
		clientv3.OpGet(m.space.at("log", after+1), clientv3.WithRange(m.space.at("log", after+1+stepsAtATime))))
	if err != nil {
		return v, err
	}
	v.head, err = headOf(valueOf(reply, 0))
	if err != nil {
		return v, err
	}
	b, err := decode[base](valueOf(reply, 1))
	for _, kv := range reply.Responses[1].GetResponseRange().Kvs {
		b.raw, b.revision = string(kv.Value), kv.ModRevision
	}
	v.base = &b
	for i, kv := range reply.Responses[2].GetResponseRange().Kvs {
		if err != nil || string(kv.Key) != m.space.at("log", after+1+uint64(i)) {
			break
		}
		var r record
		r, err = decodeRecord(kv.Value)
		v.steps = append(v.steps, r)
	}
	return v, err
}

func headOf(value []byte) (*head, error) {
	h, err := decode[head](value)
	h.raw = string(value)
	return &h, err
}

// Missed implements authority.Order.
func (m *Member) Missed(z *zone.Snapshot, stats journal.Stats) (authority.Step, error) {
	return m.missed(m.ctx, z, stats)
}

func (m *Member) missed(ctx context.Context, z *zone.Snapshot, stats journal.Stats) (step authority.Step, err error) {
	own, err := localOf(z, stats)
	if err != nil {
		return step, err
	}
	v, err := m.read(ctx, own.Seq)
	if err == nil && (own.Epoch != v.head.Epoch || !own.follows()) {
		own.mark, v, err = m.join(ctx, own, v)
	} else if err == nil {
		err = m.check(ctx, own, v)
	}
	if err != nil {
		return step, err
	}
	m.see(v.head)
	m.base.Store(v.base)
	stepsBehind.WithLabelValues(m.name).Set(float64(v.head.Seq - min(own.Seq, v.head.Seq)))

	at := own.mark
	switch {
	case at.place == v.head.place:
	case at.ID != "" && len(v.steps) > 0:
		step.Entries, at.place, err = m.entries(ctx, at.place, v.steps)
	default:
		step.Whole, err = m.snapshot(ctx, v.base)
		at.place = v.base.place
	}
	if err != nil {
		return step, err
	}
	step.More = at.place != v.head.place
	step.Adopt = func() (terms authority.Terms) {
		if !step.More {
			terms.Own = v.head.Roles != nil
			terms.Signer, at.Keys = m.keys.adopt(ctx, v.head, at.Keys)
		}
		terms.Mark = encode(at)
		return terms
	}
	return step, nil
}

func (m *Member) entries(ctx context.Context, at place, steps []record) (all []journal.Entry, _ place, err error) {
	for size := int64(0); len(steps) > 0 && size < bytesAtATime; steps = steps[1:] {
		r := steps[0]
		var stream io.Reader = bytes.NewReader(r.entries)
		if r.Previous != at.ID {
			return nil, at, fmt.Errorf("step %d in etcd does not follow the one before it", at.Seq+1)
		} else if r.Blob.Key != "" {
			stream, err = m.download(ctx, r.Blob)
			if err != nil {
				return nil, at, err
			}
		}
		entries, err := journal.ReadEntries(stream)
		if err != nil {
			return nil, at, fmt.Errorf("step %d in etcd: %w", at.Seq+1, err)
		}
		all, at, size = append(all, entries...), place{at.Epoch, at.Seq + 1, r.ID}, size+int64(len(r.entries))+r.Blob.Bytes
	}
	return all, at, nil
}

func (m *Member) snapshot(ctx context.Context, b *base) (*zone.Snapshot, error) {
	log.Infof("Loading %s from the snapshot in etcd, of serial %d", m.name, b.Serial)
	stream, err := m.download(ctx, b.Image)
	var z *zone.Snapshot
	if err == nil {
		z, err = journal.ReadZone(stream, m.origin)
	}
	if err != nil {
		return nil, fmt.Errorf("the snapshot in etcd: %w", err)
	}
	return z, nil
}
