package cluster

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/journal/codec"
)

const (
	// maxInlineBytes is the most that a step's own value holds. Larger entries go into a blob.
	maxInlineBytes = 128 << 10
	// stepOverhead is about what etcd needs for a step's keys, turns and revisions.
	stepOverhead = 512
)

// Propose implements authority.Order.
func (m *Member) Propose(p authority.Proposal) (string, error) {
	start := time.Now()
	own, err := describeCopy(p.Zone, p.Stats)
	if err != nil {
		return "", err
	}
	old := m.head.Load()
	if err := m.checkAtHead(own, old, p); err != nil {
		return "", err
	}

	next := *old
	keys, err := m.applySettings(&next, p, own.Keys)
	if err != nil {
		return "", err
	}
	if !p.ChangesRecords() && reflect.DeepEqual(&next, old) {
		return "", m.confirmHead(old, start)
	}
	if err := m.makeStep(own.Node, old, &next, p, keys.ops); err != nil {
		return "", err
	}
	m.noteHead(&next)
	m.noteInStep(start)
	m.metrics.Committed(m.label, time.Since(start))

	own.place = next.place
	own.Written = next.Seq
	if next.Keys != old.Keys {
		own.keyDigests = keys.digests
	}
	return encode(own.mark), nil
}

// Done implements authority.Order.
func (m *Member) Done() { m.turn.giveUp() }

// checkAtHead returns authority.ErrBehind if the member knows already that the copy lacks a step.
func (m *Member) checkAtHead(own localCopy, known *head, p authority.Proposal) error {
	if known == nil || !own.isAtMark() || known.Epoch != own.Epoch {
		return authority.ErrBehind
	}
	if known.place == own.place {
		return nil
	}
	// Waiting for the turn now makes sure that the next try succeeds.
	if p.ChangesRecords() {
		if _, err := m.turn.await(own.place, nil); err != nil {
			return err
		}
	}
	return authority.ErrBehind
}

// confirmHead checks by a linearizable read that a head is still the last. If it is, the zone had
// every step at the time start.
func (m *Member) confirmHead(h *head, start time.Time) error {
	reply, err := m.conn.run(m.ctx, quickTimeout, clientv3.OpGet(m.space.head()))
	if err != nil {
		return err
	}
	if string(valueOf(reply, 0)) != h.raw {
		return authority.ErrBehind
	}
	m.noteInStep(start)
	return nil
}

// applySettings puts into a head what a proposal changes besides records: the zone file that was
// merged, and the keys. It returns the key files that are to go with the step.
func (m *Member) applySettings(h *head, p authority.Proposal, ownKeys string) (keyUpload, error) {
	if p.NewFile != nil && !h.hasMerged(p.OldFile, p.NewFile) {
		h.Files = remember(h.Files, digestOfFile(p.NewFile))
	}
	if p.NewSigner {
		h.Roles = nil
		if p.Signer != nil {
			h.Roles = new(p.Signer.Roles())
		}
	}

	bringsKeys := p.NewSigner && p.Signer != nil
	if bringsKeys || m.keys.edited.Load() {
		return m.keys.publishWithStep(h, ownKeys, p.NewSigner)
	}
	return keyUpload{}, nil
}

// makeStep completes the next head, and has etcd take it together with the proposal's records.
func (m *Member) makeStep(node string, old, next *head, p authority.Proposal, keyOps []clientv3.Op) error {
	next.place = old.followedBy(newID())
	next.noteWriter(node)

	recordOps, uploaded, err := m.prepareRecords(old, next, p)
	if err == nil {
		next.raw = encode(*next)
		err = m.swapHead(node, old, next, append(keyOps, recordOps...))
	}
	// After any other error the step may yet be made, so its blob must stay.
	if errors.Is(err, authority.ErrBehind) {
		m.metrics.Conflicted(m.label)
		m.discard(m.ctx, uploaded)
	}
	return err
}

// prepareRecords returns the operations that store a step's records. What is too large for them is
// uploaded first, and returned as a blob.
func (m *Member) prepareRecords(old, next *head, p authority.Proposal) ([]clientv3.Op, blob, error) {
	var entries bytes.Buffer
	if err := codec.WriteEntries(&entries, p.Entries); err != nil {
		return nil, blob{}, err
	}
	needsBlob := entries.Len() > maxInlineBytes
	if p.Whole || needsBlob {
		if err := m.awaitTurnAt(old); err != nil {
			return nil, blob{}, err
		}
	}
	if p.Whole {
		image, err := m.uploadImage(m.ctx, next.Seq, p.Zone)
		return m.replaceHistory(next, p.Zone, image), image, err
	}

	r := record{Previous: old.ID, ID: next.ID}
	if needsBlob {
		var err error
		r.Blob, err = m.upload(m.ctx, blobSeries, next.Seq, func(w io.Writer) error {
			_, err := entries.WriteTo(w)
			return err
		})
		if err != nil {
			return nil, r.Blob, err
		}
	} else {
		r.entries = entries.Bytes()
	}
	value := encodeRecord(r)
	next.Bytes += int64(len(value)+len(old.raw)+stepOverhead) + r.Blob.Bytes
	return []clientv3.Op{clientv3.OpPut(m.space.step(next.Seq), value)}, r.Blob, nil
}

// awaitTurnAt takes the turn before an upload, so that small steps cannot keep overtaking a large
// one. It returns authority.ErrBehind if the head has changed meanwhile.
func (m *Member) awaitTurnAt(h *head) error {
	queue, err := m.turn.await(h.place, nil)
	if err != nil {
		return err
	}
	if queue.head.raw != h.raw {
		return authority.ErrBehind
	}
	return nil
}

// swapHead replaces the old head by the next, and runs ops in the same transaction.
//
// An attempt whose reply was lost may still be on its way. So every attempt is the very same swap,
// of which at most one can succeed. Only a head that has moved on without the step shows that the
// step will never be made.
func (m *Member) swapHead(node string, old, next *head, ops []clientv3.Op) error {
	ops = append(ops, clientv3.OpPut(m.space.head(), next.raw), clientv3.OpDelete(m.turn.key), m.announce(&next.place))
	for {
		reply, err := m.conn.commit(m.ctx, quickTimeout, transaction{
			conditions: []clientv3.Cmp{hasValue(m.space.head(), old.raw), m.turn.nobodyIsAhead()},
			then:       ops,
			otherwise:  m.turn.enterAndRead(old.place),
		})
		if err != nil {
			return err
		}
		if reply.Succeeded {
			m.turn.noteLeft()
			return nil
		}

		queue, err := m.turn.await(old.place, reply)
		switch {
		case err != nil:
			return err
		case queue.head.raw == old.raw:
			// The swap failed only because it was not this member's turn, which it now is.
			continue
		case queue.nextStepID == next.ID:
			// An earlier attempt has made the step.
			return nil
		case queue.nextStepID == "" && queue.head.Seq > old.Seq && queue.head.Writers[node] >= next.Seq:
			return errors.New("etcd has trimmed the step that tells whether the change was made")
		default:
			return authority.ErrBehind
		}
	}
}
