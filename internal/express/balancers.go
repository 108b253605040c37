package express

import (
	"errors"
	"net"
	"net/netip"

	"github.com/pires/go-proxyproto"

	"github.com/waypost-dns/waypost/internal/express/wire"
)

// rememberedPeers is for how many senders of PROXY headers the policy is remembered.
const rememberedPeers = 4096

// ErrTrustsAnyone is the error of a proxyproto plugin with which anyone could claim any address.
var ErrTrustsAnyone = errors.New("proxyproto trusts every sender; list the networks of the balancers with allow")

// Balancers knows who may put a PROXY header before a request, to name the true client. The proxyproto
// plugin decides that. A nil Balancers reads no headers.
type Balancers struct {
	ask      proxyproto.ConnPolicyFunc
	policies *memo[netip.Addr, proxyproto.Policy]
}

// NewBalancers returns those of a listener, or nil if none of its blocks has the proxyproto plugin. As on
// the ordinary listener, the last block that has it counts.
func NewBalancers(blocks []*Block) (*Balancers, error) {
	var ask proxyproto.ConnPolicyFunc
	for _, block := range blocks {
		if block.ProxyProtoConnPolicy != nil {
			ask = block.ProxyProtoConnPolicy
		}
	}
	if ask == nil {
		return nil, nil
	}

	b := &Balancers{ask: ask, policies: newMemo[netip.Addr, proxyproto.Policy](rememberedPeers)}
	// No balancer has either of these addresses.
	trusts := func(peer netip.Addr) bool { return b.policyFor(peer) == proxyproto.USE }
	if trusts(netip.IPv4Unspecified()) && trusts(netip.IPv6Unspecified()) {
		return nil, ErrTrustsAnyone
	}
	return b, nil
}

func (b *Balancers) policyFor(peer netip.Addr) proxyproto.Policy {
	policy, known := b.policies.get(peer)
	if known {
		return policy
	}
	policy, err := b.ask(proxyproto.ConnPolicyOptions{Upstream: net.UDPAddrFromAddrPort(netip.AddrPortFrom(peer, 0))})
	if err != nil {
		policy = proxyproto.REJECT
	}
	b.policies.put(peer, policy)
	return policy
}

// clientOf returns whom a request with a header counts as coming from. It reports false if the request
// must be dropped.
func (b *Balancers) clientOf(header []byte, peer netip.AddrPort) (netip.AddrPort, bool) {
	client, valid := wire.ProxyClient(header)
	policy := b.policyFor(peer.Addr())
	switch {
	case !valid || policy != proxyproto.USE && policy != proxyproto.IGNORE:
		droppedHeaders.Inc()
		return peer, false
	case policy == proxyproto.USE && client.IsValid():
		return client, true
	}
	return peer, true
}

// unwrap returns the request in a datagram from a peer, and its client. The request is empty if it must be
// dropped.
func (b *Balancers) unwrap(datagram []byte, peer netip.AddrPort) (request []byte, client netip.AddrPort) {
	if b == nil {
		return datagram, peer
	}
	size := min(wire.ProxyHeaderSize(datagram), len(datagram))
	if size == 0 {
		return datagram, peer
	}
	client, ok := b.clientOf(datagram[:size], peer)
	if !ok {
		return nil, peer
	}
	return datagram[size:], client
}

// greet reads the header of a connection from a peer, if it has one, and returns the client. It reports
// false if the connection must be closed.
func (b *Balancers) greet(s *stream, peer netip.AddrPort) (netip.AddrPort, bool) {
	if b == nil {
		return peer, true
	}
	// A request without a header may be shorter than one, so its first bytes must decide.
	start, err := s.reader.Peek(lengthSize)
	if err != nil || string(start) != wire.ProxySignature[:lengthSize] {
		return peer, err == nil
	}
	fixed, err := s.reader.Peek(wire.ProxyFixedSize)
	size := wire.ProxyHeaderSize(fixed)
	if size == 0 {
		return peer, err == nil
	}

	header, err := s.reader.Peek(min(size, wire.ProxyFixedSize+wire.ProxyAddressesSize))
	if err != nil {
		return peer, false
	}
	client, ok := b.clientOf(header, peer)
	_, err = s.reader.Discard(size)
	return client, ok && err == nil
}
