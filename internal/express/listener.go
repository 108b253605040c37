package express

import (
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/reuseport"

	"github.com/waypost-dns/waypost/internal/host/instance"
)

var log = clog.NewWithPlugin("express")

// The defaults of Limits.
const (
	DefaultConcurrency = 2048
	DefaultConnections = 1024
)

// graceTimeout is how long requests in the chain may still take once the listener is closed.
const graceTimeout = 5 * time.Second

// Limits is the operator's choices.
type Limits struct {
	// Concurrency is how many UDP requests may be in the chain at once. More are dropped.
	Concurrency int
	// Connections is how many TCP connections may be open.
	Connections int
	// Rate is nil if replies are not limited.
	Rate *RateLimit
}

// Site is what one server instance serves on an address.
type Site struct {
	Limits
	// Server has the chain, for all that cannot be answered directly.
	Server *dnsserver.Server
	*Routes
	// Balancers is nil if no PROXY headers are read.
	Balancers *Balancers
}

// Listener serves one address over UDP and TCP. It keeps its sockets and connections through a reload.
type Listener struct {
	site    instance.Slot[Site]
	udp     []socket
	tcp     net.Listener
	streams streamSet

	started sync.Once
	closing atomic.Bool
	// receiving counts the goroutines that read from the sockets.
	receiving sync.WaitGroup
	// serving counts the TCP connections, and the UDP requests in the chain.
	serving sync.WaitGroup

	// inChain is how many UDP requests are in the chain.
	inChain atomic.Int64
	// idle hands a request to a worker that waits for one, and idleWorkers counts those workers.
	idle        chan job
	idleWorkers atomic.Int64
}

// A socket is one of the UDP sockets among which the kernel shares out an address's datagrams.
type socket interface {
	// serve reads requests until stop is called.
	serve(*Listener)
	// stop ends the reading. Replies can still be sent until close is called.
	stop()
	close()
}

// Listen binds an address, with one UDP socket for each core on systems where that helps.
func Listen(address string) (*Listener, error) { return listen(address, openSockets) }

func listen(address string, openUDP func(address string) ([]socket, error)) (*Listener, error) {
	tcp, err := reuseport.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	udp, err := openUDP(address)
	if err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	return &Listener{udp: udp, tcp: tcp, idle: make(chan job)}, nil
}

// Serve makes a site the one that is served, for as long as an instance lives. The first call starts
// the reading of requests.
func (l *Listener) Serve(inst *instance.Instance, site *Site) {
	l.site.Put(inst, site, nil)
	l.started.Do(func() {
		for _, s := range l.udp {
			l.receiving.Go(func() { s.serve(l) })
		}
		l.receiving.Go(l.accept)
	})
}

// Close implements pool.Closer. Requests that are under way get their replies, within graceTimeout.
func (l *Listener) Close() {
	l.closing.Store(true)
	// Nothing is ever written to the listening socket, so closing it can lose nothing.
	_ = l.tcp.Close()
	for _, s := range l.udp {
		s.stop()
	}
	l.receiving.Wait()
	close(l.idle)
	l.streams.interruptReads()

	// The sockets must stay open until the last reply, however late that is. A descriptor that was
	// closed earlier could by then belong to another file.
	done := make(chan struct{})
	go func() {
		l.serving.Wait()
		for _, s := range l.udp {
			s.close()
		}
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(graceTimeout):
		l.streams.closeAll()
	}
}
