package secondary

import (
	"context"
	"net/netip"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Primary is a server to copy the zone from.
type Primary struct {
	Address netip.AddrPort
	// Source is the address to send from. If it is zero, the system chooses one.
	Source netip.Addr
	// Key and Secret are the name and the secret of a TSIG key. They are empty for unsigned transfers.
	Key    string
	Secret string
	// TLS is zero for a primary that is reached in the clear.
	TLS xfr.TLS
}

// remote returns a client of the primary that signs with key.
func (p Primary) remote(key tsigkey.Key) xfr.Remote {
	return xfr.Remote{Address: p.Address.String(), Source: p.Source, Key: key, TLS: p.TLS}
}

// A server is what a refresh needs of a primary. Tests put one in its place that needs no network.
type server interface {
	Status(ctx context.Context, origin zone.Name) (xfr.Status, error)
	Fetch(ctx context.Context, request xfr.Request) (xfr.Received, error)
}

// A peer is a primary, with what the follower knows about it.
type peer struct {
	Primary
	server
	// down is set if the last exchange with it has failed. The other primaries are then tried first.
	down atomic.Bool
}

// A keyedServer is the server that talks to a real primary.
type keyedServer struct {
	client *xfr.Peer
	// transfers has an element for each transfer that is running from the primary's address.
	transfers chan struct{}
}

func (s *keyedServer) Status(ctx context.Context, origin zone.Name) (status xfr.Status, err error) {
	err = s.client.Try(func(r xfr.Remote) (err error) {
		status, err = r.Status(ctx, origin)
		return err
	})
	return status, err
}

func (s *keyedServer) Fetch(ctx context.Context, request xfr.Request) (got xfr.Received, err error) {
	select {
	case s.transfers <- struct{}{}:
		defer func() { <-s.transfers }()
	case <-ctx.Done():
		return xfr.Received{}, xfr.ErrSilent
	}

	err = s.client.Try(func(r xfr.Remote) (err error) {
		got, err = r.Fetch(ctx, request)
		return err
	})
	return got, err
}
