package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/waypost-dns/waypost/internal/journal/codec"
	"github.com/waypost-dns/waypost/internal/zone"
)

// namesPerRead is how many zones of a directory one request lists.
const namesPerRead = 2000

// withdrawnReason is what a withdrawn zone's head gives as the cause of its halt.
const withdrawnReason = "the zone has been withdrawn"

// errWithdrawn means that a copy belongs to a zone which has been withdrawn.
var errWithdrawn = errors.New(withdrawnReason + " on one of its primaries")

// ErrNoZone means that etcd does not have a zone, or has it only as withdrawn.
var ErrNoZone = errors.New("etcd does not have the zone")

// Directory is the list in etcd of the zones of a stanza that has many. It is safe for concurrent use.
type Directory struct {
	session *session
	release func()
	// prefix starts the key of each zone that is listed.
	prefix string
	wake   func()
}

// OpenDirectory returns the list of the zones at or below a name. Wake is called whenever that may have
// changed, and when a member has joined or has found its zone withdrawn. It must not block.
func (h *Hub) OpenDirectory(config *Config, top zone.Name, wake func()) *Directory {
	d := &Directory{prefix: directoryPrefix(config.Prefix, top), wake: wake}
	d.session, d.release = h.openSession(config)
	d.session.mu.Lock()
	defer d.session.mu.Unlock()
	d.session.directories = append(d.session.directories, d)
	return d
}

// Close ends the calls of wake.
func (d *Directory) Close() {
	s := d.session
	s.mu.Lock()
	s.directories = slices.DeleteFunc(s.directories, func(other *Directory) bool { return other == d })
	s.mu.Unlock()
	d.release()
}

func (d *Directory) keyOf(origin zone.Name) string { return d.prefix + url.PathEscape(origin.String()) }

func (d *Directory) announce() clientv3.Op {
	return clientv3.OpPut(newsKey(d.session.prefix), encode(news{}))
}

// List returns the zones, in lower case.
func (d *Directory) List(ctx context.Context) (map[zone.Name]bool, error) {
	listed := make(map[zone.Name]bool)
	end := clientv3.GetPrefixRangeEnd(d.prefix)
	for from := d.prefix; ; {
		get := clientv3.OpGet(from, clientv3.WithRange(end), clientv3.WithKeysOnly(), clientv3.WithLimit(namesPerRead))
		reply, err := d.session.conn.run(ctx, bulkTimeout, get)
		if err != nil {
			return nil, err
		}
		pairs := pairsOf(reply, 0)
		for _, pair := range pairs {
			text, _ := url.PathUnescape(strings.TrimPrefix(string(pair.Key), d.prefix))
			if origin, err := zone.ParseName(text); err == nil {
				listed[origin.Lower()] = true
			}
		}
		if len(pairs) < namesPerRead {
			return listed, nil
		}
		from = string(pairs[len(pairs)-1].Key) + "\x00"
	}
}

// Has reports whether a zone is listed.
func (d *Directory) Has(ctx context.Context, origin zone.Name) (bool, error) {
	reply, err := d.session.conn.run(ctx, quickTimeout, clientv3.OpGet(d.keyOf(origin)))
	return err == nil && len(pairsOf(reply, 0)) > 0, err
}

// Enter lists the zone of a member that has joined. It does nothing if the head has changed since the member
// last saw it, and reports whether it has listed the zone.
func (d *Directory) Enter(ctx context.Context, m *Member) (bool, error) {
	known := m.head.Load()
	if known == nil || known.Withdrawn {
		return false, nil
	}
	reply, err := d.session.conn.commit(ctx, quickTimeout, transaction{
		conditions: []clientv3.Cmp{hasValue(m.space.head(), known.raw)},
		then:       []clientv3.Op{clientv3.OpPut(d.keyOf(m.origin), ""), d.announce()},
	})
	return err == nil && reply.Succeeded, err
}

// Fetch returns some version of a zone, from which a new member can start.
func (d *Directory) Fetch(ctx context.Context, origin zone.Name) (*zone.Snapshot, error) {
	reader := &Member{conn: d.session.conn, space: newKeyspace(d.session.prefix, origin)}
	state, err := reader.read(ctx, 0)
	if err != nil {
		return nil, err
	}
	if state.head.Withdrawn || !state.base.Image.exists() {
		return nil, ErrNoZone
	}
	stream, err := reader.download(ctx, state.base.Image)
	if err != nil {
		return nil, fmt.Errorf("the snapshot in etcd: %w", err)
	}
	return codec.ReadZone(stream, origin)
}

// Withdraw takes a zone off the list, and ends its epoch. From then on no primary takes updates for a copy
// from that epoch. The records stay in etcd until a new zone of the name is added.
func (d *Directory) Withdraw(ctx context.Context, origin zone.Name) error {
	conn := d.session.conn
	space := newKeyspace(d.session.prefix, origin)
	tell := news{Zone: strings.TrimPrefix(string(space), d.session.prefix)}
	for {
		reply, err := conn.run(ctx, quickTimeout, clientv3.OpGet(space.head()))
		if err != nil {
			return err
		}
		old, err := decodeHead(valueOf(reply, 0))
		if err != nil {
			return err
		}

		ended := *old
		ended.Format = Format
		ended.Halted = withdrawnReason
		ended.Withdrawn = true
		reply, err = conn.commit(ctx, quickTimeout, transaction{
			conditions: []clientv3.Cmp{hasValue(space.head(), old.raw)},
			then: []clientv3.Op{
				clientv3.OpPut(space.head(), encode(ended)),
				clientv3.OpDelete(d.keyOf(origin)),
				clientv3.OpPut(newsKey(d.session.prefix), encode(tell)),
			},
		})
		if err != nil || reply.Succeeded {
			return err
		}
	}
}

// IsWithdrawn reports whether the member's copy belongs to a zone that has been withdrawn.
func (m *Member) IsWithdrawn() bool { return m.isWithdrawn.Load() }

// isWithdrawnAt reports whether a head shows that the copy's epoch has ended by a withdrawal.
func (own localCopy) isWithdrawnAt(h *head) bool {
	if own.Epoch == "" || own.Reseed != "" {
		return false
	}
	return h.Withdrawn || slices.Contains(h.Seed.Withdrawn, own.Epoch)
}
