package cluster

import (
	"context"
	"fmt"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A haltError means that etcd and a database disagree, so that going on could lose acknowledged
// updates. The zone takes none until the operator has decided which side is right.
type haltError string

func (e haltError) Error() string { return string(e) }

// haltForReseed returns the error for a zone that etcd has lost, wholly or in part.
func haltForReseed(why string) error {
	return haltError(why + "; stop the primary that has the latest serial, " +
		"run waypost zone reseed on its database, and start it")
}

// haltForChoice returns the error for a database that has more than the sound zone in etcd.
func haltForChoice(why string) error {
	return haltError(why + "; to take etcd's zone, delete this database; " +
		"to replace etcd's zone, run waypost zone reseed on it")
}

// checkNothingLost halts the primaries if etcd has lost steps of the epoch that the copy follows.
func (m *Member) checkNothingLost(ctx context.Context, own localCopy, state etcdState) error {
	if state.head.Halted != "" {
		return haltForReseed(state.head.Halted)
	}
	if !state.hasLostStepsOf(own) {
		return nil
	}
	const why = "etcd has gone back to an older state, and lacks changes that a primary has at serial %d"
	return m.haltAll(ctx, state.head, fmt.Sprintf(why, own.zone.Serial()))
}

// hasLostStepsOf looks for signs that etcd was restored from a backup that is older than the copy.
// Other primaries may have added steps since, so the counts alone do not tell.
func (s etcdState) hasLostStepsOf(own localCopy) bool {
	h := s.head
	lastWritten, remembered := h.Writers[own.Node]
	switch {
	case h.Seq < own.Seq:
		return true
	case h.Seq == own.Seq && h.ID != own.ID:
		// Another step has the number of the copy's last.
		return true
	case len(s.steps) > 0 && s.steps[0].Previous != own.ID:
		// The next step follows another one than the copy's last.
		return true
	case lastWritten < own.Written && (remembered || len(h.Writers) < maxWriters):
		// The head does not know of this primary's last step, and not for lack of room.
		return true
	case h.Seq > own.Seq && len(s.steps) == 0:
		// The next step is gone. That is in order only if a later snapshot has taken its place.
		return s.base.Seq <= own.Seq || zone.SerialAfter(own.zone.Serial(), s.base.Serial)
	}
	return false
}

// haltAll writes the reason into the head. That stops all primaries, also those whose copies are
// too old to show that something is lost.
func (m *Member) haltAll(ctx context.Context, h *head, why string) error {
	halted := *h
	halted.Format = Format
	halted.Halted = why

	// If this fails or another primary comes first, the next read of etcd leads here again.
	_, _ = m.conn.commit(ctx, quickTimeout, transaction{
		conditions: []clientv3.Cmp{hasValue(m.space.head(), h.raw)},
		then:       []clientv3.Op{clientv3.OpPut(m.space.head(), encode(halted)), m.announce(nil)},
	})
	return haltForReseed(why)
}
