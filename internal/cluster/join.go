package cluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
)

// join finds the place for a copy that is not simply at a step of the head's epoch. The copy may
// become the seed of a new epoch, turn out to equal the seed, give way to etcd's snapshot, or halt.
//
// It returns the mark to go on from, and the state of etcd that goes with that mark. The mark's ID
// is empty if the copy is to be replaced by the snapshot.
func (m *Member) join(ctx context.Context, own localCopy, state etcdState) (mark, etcdState, error) {
	if !m.joining.TryLock() {
		return mark{}, state, errors.New("this server is still joining the others")
	}
	defer m.joining.Unlock()

	if own.mustSeed(state.head) {
		err := m.seed(ctx, own, state.head)
		if err != nil {
			return mark{}, state, err
		}
		state, err = m.read(ctx, 0)
		if err != nil {
			return mark{}, state, err
		}
	}

	h := state.head
	if h.Halted != "" {
		return mark{}, state, haltForReseed(h.Halted)
	}
	if own.Reseed != "" && own.Reseed != h.Epoch {
		return mark{}, state, errors.New("the zone in etcd has changed while it was being replaced")
	}

	from := mark{Format: Format, Node: cmp.Or(own.Node, newID()), place: place{Epoch: h.Epoch}}
	if !own.canStartFromSeed(h) {
		return from, state, m.checkReplaceable(ctx, own, h)
	}
	from.Seq = h.Seed.Seq
	from.ID = h.Seed.ID
	state, err := m.read(ctx, from.Seq)
	if err == nil && state.head.Epoch != from.Epoch {
		err = errTrimmed
	}
	return from, state, err
}

// mustSeed reports whether the copy is to replace what etcd has. That is so if the operator has
// asked for it, or if no acknowledged update is lost by it.
func (own localCopy) mustSeed(h *head) bool {
	switch {
	case own.Reseed != "":
		return own.Reseed != h.Epoch
	case h.Withdrawn:
		// The copy has never been in etcd, so it is a new zone of the name.
		return true
	case !h.exists():
		// A copy that is at a step shows that etcd has been wiped, and others may have later steps.
		return !own.isAtMark()
	case !own.changedAlone || h.Halted != "":
		return false
	}
	etcdHasNotMovedOn := h.place == own.place
	etcdHasOnlyAZoneFile := h.Seed.Pristine && h.Seq == h.Seed.Seq
	return etcdHasNotMovedOn || etcdHasOnlyAZoneFile
}

// canStartFromSeed reports whether the copy has the very records of the head's seed, and may follow
// its epoch. Such a copy needs no snapshot.
func (own localCopy) canStartFromSeed(h *head) bool {
	equalsSeed := h.exists() && h.Seed.Serial == own.zone.Serial() && h.Seed.Digest == digestOfZone(own.zone)
	return equalsSeed && (!own.isAtMark() || slices.Contains(h.Seed.Replaces, own.Epoch))
}

// checkReplaceable returns nil if etcd's snapshot can take the place of the copy with no loss.
func (m *Member) checkReplaceable(ctx context.Context, own localCopy, h *head) error {
	serial := own.zone.Serial()
	switch {
	case own.changedAlone:
		const why = "its database has changes, up to serial %d, that the zone in etcd lacks"
		return haltForChoice(fmt.Sprintf(why, serial))
	case own.Epoch == "":
		// The copy is only a zone file.
		return nil
	case !slices.Contains(h.Seed.Replaces, own.Epoch):
		const why = "etcd has been wiped, and lacks the zone that a primary has at serial %d"
		return m.haltAll(ctx, h, fmt.Sprintf(why, serial))
	case zone.SerialAfter(serial, h.Seed.Serial):
		const why = "the zone in etcd was replaced by one of serial %d, and this database has %d"
		return haltForChoice(fmt.Sprintf(why, h.Seed.Serial, serial))
	}
	return nil
}

func digestOfZone(z *zone.Snapshot) string {
	sum := sha256.New()
	// Writing to a hash never fails.
	_ = codec.WriteZone(sum, z)
	return hex.EncodeToString(sum.Sum(nil)[:16])
}

// seed starts an epoch with the copy as its zone. If another primary changes the head first, seed
// does nothing and returns nil.
func (m *Member) seed(ctx context.Context, own localCopy, old *head) error {
	h := newSeedHead(own, old)
	keys, err := m.keys.publish(h)
	if err != nil {
		return err
	}
	image, err := m.uploadImage(ctx, h.Seq, own.zone)
	if err != nil {
		return err
	}

	headKey := m.space.head()
	putHead := []clientv3.Op{clientv3.OpPut(headKey, encode(*h)), m.announce(nil)}
	reply, err := m.conn.commit(ctx, bulkTimeout, transaction{
		conditions: []clientv3.Cmp{hasValue(headKey, old.raw)},
		then:       slices.Concat(m.replaceHistory(h, own.zone, image), keys.ops, putHead),
		otherwise:  []clientv3.Op{clientv3.OpGet(headKey)},
	})
	if err != nil {
		return err
	}

	// The swap also fails if an earlier attempt has worked and only its reply was lost.
	if !reply.Succeeded {
		current, err := decodeHead(valueOf(reply, 0))
		if err == nil && current.Seed.ID != h.ID {
			m.discard(ctx, image)
			return nil
		}
	}
	m.log.Infof("Put %s into etcd, at serial %d", m.name, own.zone.Serial())
	return nil
}

// newSeedHead returns the head of an epoch that starts with the copy, and replaces an old head.
func newSeedHead(own localCopy, old *head) *head {
	first := place{Epoch: cmp.Or(own.Reseed, newID()), Seq: max(old.Seq, own.Seq) + 1, ID: newID()}
	h := &head{Format: Format, place: first}
	h.Seed = seed{
		Seq:      first.Seq,
		ID:       first.ID,
		Serial:   own.zone.Serial(),
		Digest:   digestOfZone(own.zone),
		Pristine: !own.changedAlone && own.Format == 0,
		Replaces: remember(old.Seed.Replaces, old.Epoch, own.Epoch),
	}
	h.Seed.Withdrawn = old.Seed.Withdrawn
	if old.Withdrawn {
		h.Seed.Withdrawn = remember(old.Seed.Withdrawn, append(slices.Clip(old.Seed.Replaces), old.Epoch)...)
		h.Seed.Replaces = remember(nil, own.Epoch)
	}
	if own.signedHere {
		h.Roles = &signer.Roles{}
	}
	return h
}

// replaceHistory returns the operations that make an image the base as of a head, and delete all
// that came before it.
func (m *Member) replaceHistory(h *head, z *zone.Snapshot, image blob) []clientv3.Op {
	newBase := base{place: h.place, Serial: z.Serial(), Bytes: h.Bytes, Image: image}
	return append(m.deleteBefore(h.Seq+1, h.Seq), clientv3.OpPut(m.space.base(), encode(newBase)))
}
