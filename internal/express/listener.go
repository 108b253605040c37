// Package express is a DNS listener that answers plain queries straight from the plugins'
// data, and passes all else to CoreDNS's chain.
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

	"github.com/waypost-dns/waypost/internal/host/lifetime"
)

var log = clog.NewWithPlugin("express")

// The defaults of Limits.
const (
	DefaultConcurrency = 2048
	DefaultConnections = 1024
)

// graceTimeout is how long requests in the chain may take once the listener is shut.
const graceTimeout = 5 * time.Second

// Limits is the operator's choices.
type Limits struct {
	// Concurrency is how many UDP requests may be in the chain. More are dropped.
	Concurrency int
	// Connections is how many TCP connections may be open.
	Connections int
	Rate        *RateLimit // nil for none
}

// Site is what one server instance serves on an address.
type Site struct {
	Limits
	Server *dnsserver.Server
	*Routes
}

// Listener keeps its sockets and connections through a reload.
type Listener struct {
	Site    lifetime.Slot[Site]
	udp     []socket
	tcp     net.Listener
	streams streams

	started   sync.Once
	closing   atomic.Bool
	inChain   atomic.Int64
	idle      chan job
	waiting   atomic.Int64 // on idle
	receiving sync.WaitGroup
	serving   sync.WaitGroup
}

// A socket is one of those that share the address's datagrams.
type socket interface {
	// serve returns once stop was called. Replies can be sent until close.
	serve(*Listener)
	stop()
	close()
}

// Listen binds an address, with one UDP socket for each core where that helps.
func Listen(address string) (*Listener, error) { return listen(address, openSockets) }

func listen(address string, open func(address string) ([]socket, error)) (_ *Listener, err error) {
	l := &Listener{idle: make(chan job)}
	l.tcp, err = reuseport.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	l.udp, err = open(address)
	if err != nil {
		return nil, errors.Join(err, l.tcp.Close())
	}
	return l, nil
}

// Serve makes a site the one that is served, for as long as an instance lives.
func (l *Listener) Serve(life *lifetime.Lifetime, site *Site) {
	l.Site.Put(life, site, nil)
	l.started.Do(func() {
		for _, s := range l.udp {
			l.receiving.Go(func() { s.serve(l) })
		}
		l.receiving.Go(l.accept)
	})
}

// Shut implements lifetime.Pool. Requests that are under way get their replies.
func (l *Listener) Shut() {
	l.closing.Store(true)
	_ = l.tcp.Close() // nothing is written to it
	for _, s := range l.udp {
		s.stop()
	}
	l.receiving.Wait()
	close(l.idle)
	l.streams.interrupt()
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
