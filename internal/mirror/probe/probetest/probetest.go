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

// Host says how an address behaves. An address that has not been given one drops everything.
type Host struct {
	Latency   time.Duration
	Refuses   bool // It answers a TCP connection with a refusal.
	DropsPing bool
	DropsTCP  bool

	// Status is that of its web replies, by default 200. They take the latency once more.
	Status int
	// FileBytes is the size of the file that it serves, and Rate is how many bytes it sends in a second.
	// With no rate, it sends none.
	FileBytes int
	Rate      int
	// BreaksOff has it close the connection after half of a body.
	BreaksOff bool
}

// Network implements probe.Network. The zero value has no hosts.
type Network struct {
	mu           sync.Mutex
	hosts        map[netip.Addr]Host
	probes       map[netip.Addr]int
	bodyBytes    int
	inFlight     int
	mostInFlight int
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

// Probes counts the probes that were sent to an address.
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
	return total, n.mostInFlight
}

// beginProbe counts a probe, and returns the host that it goes to.
func (n *Network) beginProbe(addr netip.Addr) (host Host, exists bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.probes == nil {
		n.probes = make(map[netip.Addr]int)
	}
	n.probes[addr]++
	n.inFlight++
	n.mostInFlight = max(n.mostInFlight, n.inFlight)
	host, exists = n.hosts[addr]
	return host, exists
}

func (n *Network) endProbe() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.inFlight--
}

// send waits for the host's latency. If there is no host, or if it drops this kind of probe, send waits
// until ctx ends.
func (n *Network) send(ctx context.Context, addr netip.Addr, drops func(Host) bool) (Host, error) {
	host, exists := n.beginProbe(addr)
	defer n.endProbe()

	var reply <-chan time.Time
	if exists && !drops(host) {
		reply = time.After(host.Latency)
	}
	select {
	case <-reply:
		return host, nil
	case <-ctx.Done():
		return host, ctx.Err()
	}
}

// DialContext returns a connection to the host's web server.
func (n *Network) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	host, err := n.send(ctx, netip.MustParseAddrPort(address).Addr(), func(h Host) bool { return h.DropsTCP })
	if err != nil {
		return nil, err
	}
	if host.Refuses {
		return nil, syscall.ECONNREFUSED
	}
	near, far := net.Pipe()
	go n.serve(far, host)
	return near, nil
}

// Ping returns the host's latency.
func (n *Network) Ping(ctx context.Context, addr netip.Addr) (time.Duration, error) {
	host, err := n.send(ctx, addr, func(h Host) bool { return h.DropsPing })
	return host.Latency, err
}
