package secondary

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

var errKeyRejected = errors.New(
	"the server does not know this key, or has it as hmac-md5, which is not supported (BADKEY)")

// Primary is a server to copy the zone from.
type Primary struct {
	Address netip.AddrPort
	// Source is the address to send from. If it is zero, the system chooses one.
	Source netip.Addr
	// Key and Secret are the name and the secret of a TSIG key. They are empty for unsigned transfers.
	Key    string
	Secret string
}

// remote returns a client of the primary that signs with key.
func (p Primary) remote(key tsigkey.Key) xfr.Remote {
	return xfr.Remote{Address: p.Address.String(), Source: p.Source, Key: key}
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

// A keyedServer is the server that talks to a real primary. It finds out the algorithm of the primary's
// key by trying them in turn, because CoreDNS's tsig plugin keeps only the name and the secret.
type keyedServer struct {
	Primary
	slots *TransferSlots
	// algorithm is the index in tsigkey.Algorithms of the one that has worked last.
	algorithm atomic.Int32
}

func (s *keyedServer) Status(ctx context.Context, origin zone.Name) (status xfr.Status, err error) {
	err = s.tryAlgorithms(func(r xfr.Remote) (err error) {
		status, err = r.Status(ctx, origin)
		return err
	})
	return status, err
}

func (s *keyedServer) Fetch(ctx context.Context, request xfr.Request) (got xfr.Received, err error) {
	release, ok := s.slots.acquire(ctx, s.Address)
	if !ok {
		return xfr.Received{}, xfr.ErrSilent
	}
	defer release()

	err = s.tryAlgorithms(func(r xfr.Remote) (err error) {
		got, err = r.Fetch(ctx, request)
		return err
	})
	return got, err
}

// tryAlgorithms calls ask with one algorithm after another, until the primary no longer replies that it
// does not know the key. It starts with the one that has worked last.
func (s *keyedServer) tryAlgorithms(ask func(xfr.Remote) error) error {
	first := int(s.algorithm.Load())
	for n := range tsigkey.Algorithms {
		i := (first + n) % len(tsigkey.Algorithms)
		key := tsigkey.Key{Name: s.Key, Secret: s.Secret, Algorithm: tsigkey.Algorithms[i]}
		if err := ask(s.remote(key)); !errors.Is(err, tsigkey.ErrUnknownKey) {
			s.algorithm.Store(int32(i))
			return err
		}
	}
	return fmt.Errorf("%s: %w", s.Key, errKeyRejected)
}
