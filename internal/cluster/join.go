package cluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// local is a member's own copy.
type local struct {
	mark
	zone *zone.Snapshot
	// changed is set if it has had changes without etcd since its mark, or with none at all.
	changed bool
	signs   bool
}

func localOf(z *zone.Snapshot, stats journal.Stats) (local, error) {
	at, err := decode[mark]([]byte(stats.Mark))
	return local{at, z, stats.Last != stats.MarkedAt, stats.OwnSignatures}, err
}

// follows reports whether the copy is just what its mark names.
func (own local) follows() bool { return own.Epoch != "" && !own.changed && own.Reseed == "" }

// Reseed returns the mark with which a database, at its next start, replaces what etcd has.
func Reseed(stats journal.Stats) (string, error) {
	at, err := decode[mark]([]byte(stats.Mark))
	at.Format, at.Reseed = Format, newID()
	return encode(at), err
}

// Describe says what a mark names, for people.
func Describe(stats journal.Stats) string {
	switch own, err := localOf(nil, stats); {
	case err != nil:
		return err.Error()
	case own.Reseed != "":
		return "at its next start it replaces the zone in etcd"
	case own.changed:
		return fmt.Sprintf("it has had changes of its own since step %d of epoch %s in etcd", own.Seq, own.Epoch)
	default:
		return fmt.Sprintf("it is at step %d of epoch %s in etcd", own.Seq, own.Epoch)
	}
}

// A haltError needs the operator.
type haltError string

func (e haltError) Error() string { return string(e) }

const (
	reseedAdvice = "; stop the primary that has the latest serial, run waypost zone reseed on its database, and start it"
	chooseAdvice = "; to take etcd's zone, delete this database; to replace etcd's zone, run waypost zone reseed on it"
)

// check looks for signs that etcd has lost steps of the copy's own epoch.
func (m *Member) check(ctx context.Context, own local, v view) error {
	written, known := v.head.Writers[own.Node]
	switch {
	case v.head.Halted != "":
		return haltError(v.head.Halted + reseedAdvice)
	case v.head.Seq < own.Seq:
	case v.head.Seq == own.Seq && v.head.ID != own.ID:
	case len(v.steps) > 0 && v.steps[0].Previous != own.ID:
	case written < own.Written && (known || len(v.head.Writers) < maxWriters):
	case v.head.Seq > own.Seq && len(v.steps) == 0 && (v.base.Seq <= own.Seq || zone.SerialAfter(own.zone.Serial(), v.base.Serial)):
	default:
		return nil
	}
	return m.halt(ctx, v.head, fmt.Sprintf("etcd has gone back to an older state, and lacks changes that a primary has at serial %d", own.zone.Serial()))
}

// halt stops all primaries, also those whose copies are too old to tell.
func (m *Member) halt(ctx context.Context, h *head, why string) error {
	halted := *h
	halted.Format, halted.Halted = Format, why
	key := m.space.key("head")
	// If this fails or loses, the next look leads here again.
	_, _ = m.conn.txn(ctx, quickAttempt, []clientv3.Cmp{holds(key, h.raw)}, []clientv3.Op{clientv3.OpPut(key, encode(halted))}, nil)
	return haltError(why + reseedAdvice)
}

// join is for a copy that is not simply at a step of the head's epoch. It returns the mark
// to go on from, whose ID is empty if that takes the snapshot.
func (m *Member) join(ctx context.Context, own local, v view) (mark, view, error) {
	if !m.seeding.TryLock() {
		return own.mark, v, errors.New("this server is still joining the others")
	}
	defer m.seeding.Unlock()
	if own.mustSeed(v.head) {
		if err := m.seed(ctx, own, v.head); err != nil {
			return own.mark, v, err
		}
		var err error
		v, err = m.read(ctx, 0)
		if err != nil {
			return own.mark, v, err
		}
	}

	h, at := v.head, mark{Format: Format, Node: cmp.Or(own.Node, newID()), place: place{Epoch: v.head.Epoch}}
	switch {
	case h.Halted != "":
		return at, v, haltError(h.Halted + reseedAdvice)
	case own.Reseed != "" && own.Reseed != h.Epoch:
		return at, v, errors.New("the zone in etcd has changed while it was being replaced")
	case h.raw != "" && h.Seed.Serial == own.zone.Serial() && h.Seed.Digest == digestOf(own.zone) && (!own.follows() || slices.Contains(h.Seed.Replaces, own.Epoch)):
		at.Seq, at.ID = h.Seed.Seq, h.Seed.ID
		v, err := m.read(ctx, at.Seq)
		if err == nil && v.head.Epoch != at.Epoch {
			err = errTrimmed
		}
		return at, v, err
	case own.changed:
		return at, v, haltError(fmt.Sprintf("its database has changes, up to serial %d, that the zone in etcd lacks", own.zone.Serial()) + chooseAdvice)
	case own.Epoch == "":
	case !slices.Contains(h.Seed.Replaces, own.Epoch):
		return at, v, m.halt(ctx, h, fmt.Sprintf("etcd has been wiped, and lacks the zone that a primary has at serial %d", own.zone.Serial()))
	case zone.SerialAfter(own.zone.Serial(), h.Seed.Serial):
		return at, v, haltError(fmt.Sprintf("the zone in etcd was replaced by one of serial %d, and this database has %d", h.Seed.Serial, own.zone.Serial()) + chooseAdvice)
	}
	return at, v, nil
}

// mustSeed holds where the copy is to replace the head, and nothing acknowledged is lost by
// that, or the operator has said so.
func (own local) mustSeed(h *head) bool {
	switch {
	case own.Reseed != "":
		return own.Reseed != h.Epoch
	case h.raw == "":
		return !own.follows()
	case !own.changed || h.Halted != "":
		return false
	}
	return h.place == own.place || h.Seed.Pristine && h.Seq == h.Seed.Seq
}

func digestOf(z *zone.Snapshot) string {
	sum := sha256.New()
	_ = journal.WriteZone(sum, z) // a hash takes everything
	return hex.EncodeToString(sum.Sum(nil)[:16])
}

// seed starts an epoch, unless another primary changes the head first.
func (m *Member) seed(ctx context.Context, own local, old *head) error {
	h := head{Format: Format, place: place{cmp.Or(own.Reseed, newID()), max(old.Seq, own.Seq) + 1, newID()}}
	h.Seed = seed{
		Seq: h.Seq, ID: h.ID, Serial: own.zone.Serial(), Digest: digestOf(own.zone),
		Pristine: !own.changed && own.Format == 0, Replaces: remember(old.Seed.Replaces, old.Epoch, own.Epoch),
	}
	if own.signs {
		h.Roles = &signer.Roles{}
	}
	ops, err := m.keys.publish(&h)
	if err != nil {
		return err
	}
	image, err := m.upload(ctx, "image", h.Seq, func(w io.Writer) error { return journal.WriteZone(w, own.zone) })
	if err != nil {
		return err
	}
	key := m.space.key("head")
	ops = append(m.replaceAll(&h, own.zone, image), append(ops, clientv3.OpPut(key, encode(h)))...)
	reply, err := m.conn.txn(ctx, bulkAttempt, []clientv3.Cmp{holds(key, old.raw)}, ops, []clientv3.Op{clientv3.OpGet(key)})
	if err != nil {
		return err
	}
	if !reply.Succeeded {
		if now, err := headOf(valueOf(reply, 0)); err == nil && now.Seed.ID != h.ID { // or an earlier attempt has worked
			m.discard(ctx, image)
			return nil
		}
	}
	log.Infof("Put %s into etcd, at serial %d", m.name, own.zone.Serial())
	return nil
}

// replaceAll makes an image the base as of a head, and deletes all that was before it.
func (m *Member) replaceAll(h *head, z *zone.Snapshot, image blob) []clientv3.Op {
	return append(m.deleteBefore(h.Seq+1, h.Seq), clientv3.OpPut(m.space.key("base"), encode(base{place: h.place, Serial: z.Serial(), Bytes: h.Bytes, Image: image})))
}
