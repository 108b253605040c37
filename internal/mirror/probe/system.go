package probe

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// maxReplyBytes is more than any reply to our echo requests has.
const maxReplyBytes = 512

// System is the Network of the host that the process runs on.
type System struct{}

// DialContext implements Network. No probe lasts long enough to need keep-alives.
func (*System) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	dialer := net.Dialer{KeepAlive: -1}
	return dialer.DialContext(ctx, network, address)
}

// ErrNoICMP means that the process may open neither kind of ICMP socket.
var ErrNoICMP = errors.New("ICMP needs CAP_NET_RAW, or the process's group in the sysctl net.ipv4.ping_group_range")

// An icmpFamily has what differs between ICMP for IPv4 and for IPv6.
type icmpFamily struct {
	datagramNetwork string // The name of the kind of socket that needs no privilege.
	rawNetwork      string
	echoRequest     icmp.Type
	echoReply       icmp.Type
}

var (
	icmp4 = icmpFamily{
		datagramNetwork: "udp4",
		rawNetwork:      "ip4:icmp",
		echoRequest:     ipv4.ICMPTypeEcho,
		echoReply:       ipv4.ICMPTypeEchoReply,
	}
	icmp6 = icmpFamily{
		datagramNetwork: "udp6",
		rawNetwork:      "ip6:ipv6-icmp",
		echoRequest:     ipv6.ICMPTypeEchoRequest,
		echoReply:       ipv6.ICMPTypeEchoReply,
	}
)

// listen opens an ICMP socket, and prefers the kind that needs no privilege. It also returns the address
// to, in the form that this kind of socket takes.
func (f icmpFamily) listen(to netip.Addr) (*icmp.PacketConn, net.Addr, error) {
	if conn, err := icmp.ListenPacket(f.datagramNetwork, ""); err == nil {
		return conn, &net.UDPAddr{IP: to.AsSlice()}, nil
	}
	conn, err := icmp.ListenPacket(f.rawNetwork, "")
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrNoICMP, err)
	}
	return conn, &net.IPAddr{IP: to.AsSlice()}, nil
}

// marshalEcho returns an echo request with a payload, whose first bytes also serve as its identifier.
func (f icmpFamily) marshalEcho(payload []byte) ([]byte, error) {
	echo := &icmp.Echo{ID: int(binary.BigEndian.Uint16(payload)), Seq: 1, Data: payload}
	message := icmp.Message{Type: f.echoRequest, Body: echo}
	return message.Marshal(nil)
}

// isEchoReply reports whether a packet is an echo reply with a payload.
func (f icmpFamily) isEchoReply(packet, payload []byte) bool {
	message, err := icmp.ParseMessage(f.echoReply.Protocol(), packet)
	if err != nil || message.Type != f.echoReply {
		return false
	}
	echo, ok := message.Body.(*icmp.Echo)
	return ok && bytes.Equal(echo.Data, payload)
}

// Check returns an error if the plan has a ping, and System cannot send one. It sends nothing.
func (p Plan) Check() error {
	if !slices.Contains(p, Method{Kind: ICMP}) {
		return nil
	}
	conn, _, err := icmp4.listen(netip.IPv4Unspecified())
	if err != nil {
		return fmt.Errorf("ICMP probes will fail: %w", err)
	}
	return conn.Close()
}

// Ping implements Network.
func (*System) Ping(ctx context.Context, addr netip.Addr) (time.Duration, error) {
	family := icmp6
	if addr.Is4() {
		family = icmp4
	}
	conn, peer, err := family.listen(addr)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	stopWatching := context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })
	defer stopWatching()

	// A raw socket gets every reply to this host, and on the other kind the kernel rewrites the
	// identifier. So it is a random payload that tells which reply is ours.
	payload := []byte(rand.Text())
	request, err := family.marshalEcho(payload)
	if err != nil {
		return 0, err
	}

	start := time.Now()
	if _, err := conn.WriteTo(request, peer); err != nil {
		return 0, err
	}
	buf := make([]byte, maxReplyBytes)
	for {
		n, _, err := conn.ReadFrom(buf)
		if err != nil {
			return 0, err
		}
		if family.isEchoReply(buf[:n], payload) {
			return time.Since(start), nil
		}
	}
}
