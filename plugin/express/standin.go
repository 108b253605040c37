package express

import (
	"net"
	"sync"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/host/instance"
)

// A standIn has the place of an ordinary server in CoreDNS's list, since the process ends when no server
// runs. It binds nothing.
//
// It also keeps the endpoint's listener open for as long as an ordinary one would be. That is beyond the
// end of the instance, which comes before the lameduck time of the health plugin.
type standIn struct {
	endpoint *endpoint
	stopped  chan struct{}

	mu sync.Mutex
	// release lets go of the listener.
	release   func()
	isStopped bool
}

var _ caddy.GracefulServer = (*standIn)(nil)

func newStandIn(e *endpoint) *standIn {
	return &standIn{endpoint: e, stopped: make(chan struct{}), release: func() {}}
}

// Serve implements caddy.Server. It returns when the server is stopped.
func (s *standIn) Serve(net.Listener) error {
	s.mu.Lock()
	if !s.isStopped {
		s.release = instance.Keep(s.endpoint.listener)
	}
	s.mu.Unlock()
	<-s.stopped
	return nil
}

// Stop implements caddy.GracefulServer.
func (s *standIn) Stop() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isStopped {
		s.isStopped = true
		s.release()
		close(s.stopped)
	}
	return nil
}

// Address implements caddy.GracefulServer. It is not the ordinary server's, whose sockets a reload would
// otherwise hand on to the stand-in, where nothing reads them.
func (s *standIn) Address() string { return pluginName + "://" + s.endpoint.address }

// OnStartupComplete implements caddy.AfterStartup. It lists the zones as the ordinary server does.
func (s *standIn) OnStartupComplete() { s.endpoint.server.OnStartupComplete() }

func (*standIn) Listen() (net.Listener, error)            { return nil, nil }
func (*standIn) ListenPacket() (net.PacketConn, error)    { return nil, nil }
func (*standIn) ServePacket(net.PacketConn) error         { return nil }
func (*standIn) WrapListener(l net.Listener) net.Listener { return l }
