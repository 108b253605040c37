// Package probetest is a network that exists only in memory. It is made for
// testing/synctest, where its delays are exact and take no time.
package probetest

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// Host is how an address behaves. One that is not set drops everything.
type Host struct {
	Latency   time.Duration
	Refuses   bool // TCP connections
	DropsPing bool
	DropsTCP  bool
}

// Network implements probe.Network. The zero value has no hosts.
type Network struct {
	mu              sync.Mutex
	hosts           map[netip.Addr]Host
	probes          map[netip.Addr]int
	inFlight, crest int
}

// Set adds or changes a host.
func (n *Network) Set(addr string, host Host) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.hosts == nil {
		n.hosts = make(map[netip.Addr]Host)
	}
	n.hosts[netip.MustParseAddr(addr)] = host
}

// Probes counts what was sent to an address.
func (n *Network) Probes(addr string) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.probes[netip.MustParseAddr(addr)]
}

// Load returns the number of all probes, and the most that were in flight at once.
func (n *Network) Load() (total, mostInFlight int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, count := range n.probes {
		total += count
	}
	return total, n.crest
}

func (n *Network) send(ctx context.Context, addr netip.Addr, ping bool) (Host, error) {
	n.mu.Lock()
	if n.probes == nil {
		n.probes = make(map[netip.Addr]int)
	}
	n.probes[addr]++
	n.inFlight++
	n.crest = max(n.crest, n.inFlight)
	host, exists := n.hosts[addr]
	n.mu.Unlock()
	defer func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.inFlight--
	}()

	var reply <-chan time.Time
	if exists && (ping && !host.DropsPing || !ping && !host.DropsTCP) {
		reply = time.After(host.Latency)
	}
	select {
	case <-reply:
		return host, nil
	case <-ctx.Done():
		return host, ctx.Err()
	}
}

// DialContext returns a connection that leads nowhere.
func (n *Network) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	host, err := n.send(ctx, netip.MustParseAddrPort(address).Addr(), false)
	if err != nil {
		return nil, err
	}
	if host.Refuses {
		return nil, syscall.ECONNREFUSED
	}
	near, far := net.Pipe()
	return near, far.Close()
}

// Ping returns the host's latency.
func (n *Network) Ping(ctx context.Context, addr netip.Addr) (time.Duration, error) {
	host, err := n.send(ctx, addr, true)
	return host.Latency, err
}
