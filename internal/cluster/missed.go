package cluster

import (
	"bytes"
	"context"
	"fmt"
	"io"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// One read asks for as many steps as should make about bytesPerRead, within these bounds. So a link
	// that breaks now and then loses little each time.
	minStepsPerRead = bytesPerRead / maxInlineBytes
	maxStepsPerRead = 128
	bytesPerRead    = 512 << 10

	// blobBytesAtATime is about how much of the blobs of those steps is loaded before they are applied.
	blobBytesAtATime = 4 << 20
)

// etcdState is what etcd had for a zone at one moment.
type etcdState struct {
	head *head
	base *base
	// steps follow the one that was asked for, with no gap. There are none if those are trimmed.
	steps []record
}

// read returns the head, the base and the steps after one, all as of the same moment.
func (m *Member) read(ctx context.Context, after uint64) (etcdState, error) {
	const headOp, baseOp, stepsOp = 0, 1, 2
	first := after + 1
	// If this read fails, the next one is small.
	count := max(m.stepsPerRead.Swap(0), minStepsPerRead)
	reply, err := m.conn.run(ctx, quickTimeout,
		clientv3.OpGet(m.space.head()),
		clientv3.OpGet(m.space.base()),
		clientv3.OpGet(m.space.step(first), clientv3.WithRange(m.space.step(first+count))),
	)
	if err != nil {
		return etcdState{}, err
	}

	h, err := decodeHead(valueOf(reply, headOp))
	if err != nil {
		return etcdState{}, err
	}
	b, err := decode[base](valueOf(reply, baseOp))
	if err != nil {
		return etcdState{}, err
	}
	if pairs := pairsOf(reply, baseOp); len(pairs) > 0 {
		b.raw = string(pairs[0].Value)
		b.revision = pairs[0].ModRevision
	}

	state := etcdState{head: h, base: &b}
	for i, pair := range pairsOf(reply, stepsOp) {
		if string(pair.Key) != m.space.step(first+uint64(i)) {
			break
		}
		r, err := decodeRecord(pair.Value)
		if err != nil {
			return etcdState{}, err
		}
		state.steps = append(state.steps, r)
	}
	m.stepsPerRead.Store(stepsPerReadAfter(state.steps, count))
	return state, nil
}

// stepsPerReadAfter returns how many steps to ask for, after a read for count of them has brought these.
func stepsPerReadAfter(steps []record, count uint64) uint64 {
	if len(steps) == 0 {
		return count
	}
	size := 0
	for _, r := range steps {
		size += stepOverhead + len(r.entries)
	}
	return uint64(min(bytesPerRead*len(steps)/size, maxStepsPerRead))
}

// Missed implements authority.Order.
func (m *Member) Missed(z *zone.Snapshot, stats journal.Stats) (authority.Step, error) {
	return m.missed(m.ctx, z, stats)
}

// missed returns the next part of what the zone lacks: some steps of the log, or else the snapshot.
func (m *Member) missed(ctx context.Context, z *zone.Snapshot, stats journal.Stats) (authority.Step, error) {
	at, state, err := m.locate(ctx, z, stats)
	if err != nil {
		return authority.Step{}, err
	}
	m.noteHead(state.head)
	m.base.Store(state.base)
	m.stepsBehind.Store(state.head.Seq - min(at.Seq, state.head.Seq))

	var step authority.Step
	switch {
	case at.place == state.head.place:
		// The zone lacks no records, but its keys may still need a look.
	case at.ID != "" && len(state.steps) > 0:
		step.Entries, at.place, err = m.loadEntries(ctx, at.place, state.steps)
	default:
		step.Whole, err = m.loadSnapshot(ctx, state.base)
		at.place = state.base.place
	}
	if err != nil {
		return authority.Step{}, err
	}

	step.More = at.place != state.head.place
	step.Adopt = func() authority.Terms {
		var terms authority.Terms
		if !step.More {
			terms.OwnSignatures = state.head.Roles != nil
			terms.Signer, at.keyDigests = m.keys.adopt(ctx, state.head, at.keyDigests)
		}
		terms.Mark = encode(at)
		return terms
	}
	return step, nil
}

// locate reads etcd, and returns the mark from which the zone can safely follow it.
func (m *Member) locate(ctx context.Context, z *zone.Snapshot, stats journal.Stats) (mark, etcdState, error) {
	own, err := describeCopy(z, stats)
	if err != nil {
		return mark{}, etcdState{}, err
	}
	state, err := m.read(ctx, own.Seq)
	if err != nil {
		return mark{}, etcdState{}, err
	}
	if own.isWithdrawnAt(state.head) {
		return mark{}, state, errWithdrawn
	}
	if own.Epoch != state.head.Epoch || !own.isAtMark() {
		return m.join(ctx, own, state)
	}
	return own.mark, state, m.checkNothingLost(ctx, own, state)
}

// loadEntries returns the journal entries of the steps that follow a place, up to about
// blobBytesAtATime, and the place that they lead to.
func (m *Member) loadEntries(ctx context.Context, at place, steps []record) ([]journal.Entry, place, error) {
	var (
		all  []journal.Entry
		size int64
	)
	for _, r := range steps {
		if r.Previous != at.ID {
			return nil, at, fmt.Errorf("step %d in etcd does not follow the one before it", at.Seq+1)
		}
		stream, err := m.openEntries(ctx, r)
		if err != nil {
			return nil, at, err
		}
		entries, err := codec.ReadEntries(stream)
		if err != nil {
			return nil, at, fmt.Errorf("step %d in etcd: %w", at.Seq+1, err)
		}

		all = append(all, entries...)
		at = at.followedBy(r.ID)
		size += r.Blob.Bytes
		if size >= blobBytesAtATime {
			break
		}
	}
	return all, at, nil
}

func (m *Member) openEntries(ctx context.Context, r record) (io.Reader, error) {
	if r.Blob.exists() {
		return m.download(ctx, r.Blob)
	}
	return bytes.NewReader(r.entries), nil
}

func (m *Member) loadSnapshot(ctx context.Context, b *base) (*zone.Snapshot, error) {
	m.log.Infof("Loading %s from the snapshot in etcd, of serial %d", m.name, b.Serial)
	stream, err := m.download(ctx, b.Image)
	if err != nil {
		return nil, fmt.Errorf("the snapshot in etcd: %w", err)
	}
	z, err := codec.ReadZone(stream, m.origin)
	if err != nil {
		return nil, fmt.Errorf("the snapshot in etcd: %w", err)
	}
	return z, nil
}
