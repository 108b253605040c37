package portal

import (
	"net"
	"sync"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin/pkg/reuseport"
)

// ownPorts counts the process's portals on each port. The zero value has none.
type ownPorts struct {
	mu     sync.Mutex
	counts map[string]int
}

// listen binds an address, unless another process has it. Release must be called once the socket is closed.
//
// The socket is one that can be shared, since a reload may move a portal to an address that overlaps its old
// one. The kernel would then let another server share it too, and deal the requests out between the two.
func (p *ownPorts) listen(address string) (socket net.Listener, release func(), err error) {
	_, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()

	// In an upgrade, the process that is being replaced still has the port.
	if p.counts[port] == 0 && !caddy.IsUpgrade() {
		exclusive, err := net.Listen("tcp", address)
		if err != nil {
			return nil, nil, err
		}
		_ = exclusive.Close()
	}
	socket, err = reuseport.Listen("tcp", address)
	if err != nil {
		return nil, nil, err
	}

	if p.counts == nil {
		p.counts = make(map[string]int)
	}
	p.counts[port]++
	return socket, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.counts[port]--
	}, nil
}
