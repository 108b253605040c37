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

// Primary is a server to copy the zone from.
type Primary struct {
	Address netip.AddrPort
	Source  netip.Addr // our own address, unless the system is to choose
	// Key and Secret are empty for unsigned transfers.
	Key, Secret string
}

// A server is the network as the refresh sees it.
type server interface {
	Status(ctx context.Context, origin zone.Name) (xfr.Status, error)
	Fetch(ctx context.Context, want xfr.Want) (xfr.Received, error)
}

type peer struct {
	Primary
	server
	down atomic.Bool // its last exchange failed, so the others go first
}

func (p Primary) remote(key tsigkey.Key) xfr.Remote {
	return xfr.Remote{Address: p.Address.String(), Source: p.Source, Key: key}
}

var errKey = errors.New("the server does not know this key, or has it as hmac-md5, which is not supported (BADKEY)")

// keyedServer finds out the algorithm of a primary's key, which the tsig plugin
// does not keep.
type keyedServer struct {
	Primary
	slots     *TransferSlots
	algorithm atomic.Int32 // the index of the one that worked last
}

func (s *keyedServer) Status(ctx context.Context, origin zone.Name) (xfr.Status, error) {
	return withKey(s, func(r xfr.Remote) (xfr.Status, error) { return r.Status(ctx, origin) })
}

func (s *keyedServer) Fetch(ctx context.Context, want xfr.Want) (xfr.Received, error) {
	release, ok := s.slots.acquire(ctx, s.Address)
	if !ok {
		return xfr.Received{}, xfr.ErrSilent
	}
	defer release()
	return withKey(s, func(r xfr.Remote) (xfr.Received, error) { return r.Fetch(ctx, want) })
}

func withKey[T xfr.Status | xfr.Received](s *keyedServer, ask func(xfr.Remote) (T, error)) (result T, err error) {
	first := int(s.algorithm.Load())
	for n := range tsigkey.Algorithms {
		i := (first + n) % len(tsigkey.Algorithms)
		result, err = ask(s.remote(tsigkey.Key{Name: s.Key, Secret: s.Secret, Algorithm: tsigkey.Algorithms[i]}))
		if !errors.Is(err, tsigkey.ErrUnknownKey) {
			s.algorithm.Store(int32(i))
			return result, err
		}
	}
	return result, fmt.Errorf("%s: %w", s.Key, errKey)
}
