package cluster

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"reflect"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// stepOverhead is about what etcd needs for a step's keys, turns and revisions.
const stepOverhead = 512

// Propose implements authority.Order.
func (m *Member) Propose(p authority.Proposal) (string, error) {
	start := time.Now()
	own, err := localOf(p.Zone, p.Stats)
	old := m.head.Load()
	switch changes := len(p.Entries) > 0 || p.Whole; {
	case err != nil:
		return "", err
	case old == nil || !own.follows() || old.Epoch != own.Epoch || !changes && old.place != own.place:
		return "", authority.ErrBehind
	case old.place != own.place: // with the turn in hand, the next try will hold
		_, err := m.turn.await(own.place, nil)
		return "", cmp.Or(err, authority.ErrBehind)
	}

	next := *old
	ops, err := m.amend(&next, p, own.Keys)
	if err != nil {
		return "", err
	} else if len(p.Entries) == 0 && !p.Whole && reflect.DeepEqual(&next, old) {
		err = m.verify(old)
		if err == nil {
			m.confirm(start)
		}
		return "", err
	}
	next.place = old.next()
	next.noteWriter(own.Node)
	stored, large, err := m.pack(&next, old, p)
	if err == nil {
		next.raw = encode(next)
		err = m.swap(own.Node, old, &next, append(ops, stored...))
	}
	if errors.Is(err, authority.ErrBehind) {
		conflicts.WithLabelValues(m.name).Inc()
		m.discard(m.ctx, large)
	}
	if err != nil {
		return "", err
	}
	m.see(&next)
	m.confirm(start)
	commitSeconds.WithLabelValues(m.name).Observe(time.Since(start).Seconds())
	own.place, own.Written = next.place, next.Seq
	if next.Keys != old.Keys {
		own.Keys = next.Keys
	}
	return encode(own.mark), nil
}

// verify is a linearizable read.
func (m *Member) verify(h *head) error {
	reply, err := m.conn.run(m.ctx, quickAttempt, clientv3.OpGet(m.space.key("head")))
	if err == nil && string(valueOf(reply, 0)) != h.raw {
		err = authority.ErrBehind
	}
	return err
}

// amend puts into the head what a proposal changes besides records.
func (m *Member) amend(h *head, p authority.Proposal, ownKeys string) (ops []clientv3.Op, err error) {
	if p.NewFile != nil && !h.merged(p.OldFile, p.NewFile) {
		h.Files = remember(h.Files, digestOfFile(p.NewFile))
	}
	if p.NewSigner {
		h.Roles = nil
		if p.Signer != nil {
			h.Roles = new(p.Signer.Roles())
		}
	}
	if p.NewSigner && p.Signer != nil || m.keys.edited.Load() {
		return m.keys.amend(h, ownKeys, p.NewSigner)
	}
	return nil, nil
}

func digestOfFile(parts []zonefile.Part) string {
	sum := sha256.New()
	for _, part := range parts {
		sum.Write(part.Digest[:])
	}
	return hex.EncodeToString(sum.Sum(nil)[:8])
}

// merged reports whether the new file was merged at some time after the old one last was.
func (h *head) merged(oldFile, newFile []zonefile.Part) bool {
	for _, digest := range slices.Backward(h.Files) {
		if digest == digestOfFile(newFile) || digest == digestOfFile(oldFile) {
			return digest == digestOfFile(newFile)
		}
	}
	return false
}

// Merged reports whether another primary has merged the same edit of its own zone file.
// Call it from the edit itself, which runs again if the answer was stale.
func (m *Member) Merged(oldFile, newFile []zonefile.Part) bool {
	h := m.head.Load()
	return h != nil && h.merged(oldFile, newFile)
}

// pack returns the operations that store a step's records. It uploads what is large, with
// the turn in hand so that small steps cannot keep overtaking it.
func (m *Member) pack(next, old *head, p authority.Proposal) (ops []clientv3.Op, large blob, err error) {
	var entries bytes.Buffer
	if err := journal.WriteEntries(&entries, p.Entries); err != nil {
		return nil, large, err
	}
	if p.Whole || entries.Len() > maxInline {
		if now, err := m.turn.await(old.place, nil); err != nil || now.head.raw != old.raw {
			return nil, large, cmp.Or(err, authority.ErrBehind)
		}
	}
	if p.Whole {
		large, err = m.upload(m.ctx, "image", next.Seq, func(w io.Writer) error { return journal.WriteZone(w, p.Zone) })
		return m.replaceAll(next, p.Zone, large), large, err
	}
	if entries.Len() > maxInline {
		large, err = m.upload(m.ctx, "blob", next.Seq, func(w io.Writer) error {
			_, err := entries.WriteTo(w)
			return err
		})
	}
	value := encode(record{Previous: old.ID, ID: next.ID, Blob: large}) + "\n" + entries.String()
	next.Bytes += int64(len(value)+len(old.raw)+stepOverhead) + large.Bytes
	return []clientv3.Op{clientv3.OpPut(m.space.at("log", next.Seq), value)}, large, err
}

// swap replaces the head. An attempt whose reply is lost may still be on its way, so every
// attempt is the same swap, of which at most one can hold. Only a head that has moved on
// without it shows that it never will.
func (m *Member) swap(node string, old, next *head, ops []clientv3.Op) error {
	key := m.space.key("head")
	ops = append(ops, clientv3.OpPut(key, next.raw), clientv3.OpDelete(m.turn.key))
	for {
		reply, err := m.conn.txn(m.ctx, quickAttempt, []clientv3.Cmp{holds(key, old.raw), m.turn.isOurs()}, ops, m.turn.enter(old.place))
		if err != nil {
			return err
		} else if reply.Succeeded {
			m.turn.left()
			return nil
		}
		now, err := m.turn.await(old.place, reply)
		switch {
		case err != nil:
			return err
		case now.head.raw == old.raw:
		case now.successor == next.ID:
			return nil
		case now.successor == "" && now.head.Seq > old.Seq && now.head.Writers[node] >= next.Seq:
			return errors.New("etcd has trimmed the step that tells whether the change was made")
		default:
			return authority.ErrBehind
		}
	}
}

// Done implements authority.Order.
func (m *Member) Done() { m.turn.leave() }
