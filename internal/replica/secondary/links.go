package secondary

import (
	"net/netip"
	"sync"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

const (
	// maxTransfers is how many zones are fetched from one primary at once. BIND refuses more than ten
	// unless it is told otherwise.
	maxTransfers = 8
	// maxRounds is how many zones with the same first primary are refreshed at once.
	maxRounds = 64
)

// Links has what the followers of a process share for each primary: the limits on their requests, and
// the algorithm of its key. It is safe for concurrent use.
type Links struct {
	Scheduler *schedule.Scheduler

	mu        sync.Mutex
	servers   map[Primary]*keyedServer
	transfers map[netip.AddrPort]chan struct{}
}

func (l *Links) laneFor(p Primary) *schedule.Lane {
	return l.Scheduler.Lane("refresh from "+p.Address.String(), maxRounds)
}

func (l *Links) serverFor(p Primary) *keyedServer {
	l.mu.Lock()
	defer l.mu.Unlock()

	if l.servers == nil {
		l.servers = make(map[Primary]*keyedServer)
		l.transfers = make(map[netip.AddrPort]chan struct{})
	}
	if l.transfers[p.Address] == nil {
		l.transfers[p.Address] = make(chan struct{}, maxTransfers)
	}
	if l.servers[p] == nil {
		remote := p.remote(tsigkey.Key{Name: p.Key, Secret: p.Secret})
		l.servers[p] = &keyedServer{client: xfr.NewPeer(remote), transfers: l.transfers[p.Address]}
	}
	return l.servers[p]
}
