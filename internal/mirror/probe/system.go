package probe

import (
	"bytes"
	"context"
	"crypto/rand"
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

// System is the host's network.
type System struct{ net.Dialer }

// ErrNoICMP means that the process may open neither kind of ICMP socket.
var ErrNoICMP = errors.New("ICMP needs CAP_NET_RAW, or the process's group in the sysctl net.ipv4.ping_group_range")

type family struct {
	datagram, raw  string
	request, reply icmp.Type
}

var (
	icmp4 = family{"udp4", "ip4:icmp", ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply}
	icmp6 = family{"udp6", "ip6:ipv6-icmp", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply}
)

// listen prefers the kind of socket that needs no privilege.
func (f family) listen(to netip.Addr) (*icmp.PacketConn, net.Addr, error) {
	if conn, err := icmp.ListenPacket(f.datagram, ""); err == nil {
		return conn, &net.UDPAddr{IP: to.AsSlice()}, nil
	}
	conn, err := icmp.ListenPacket(f.raw, "")
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrNoICMP, err)
	}
	return conn, &net.IPAddr{IP: to.AsSlice()}, nil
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
	f := icmp6
	if addr.Is4() {
		f = icmp4
	}
	conn, peer, err := f.listen(addr)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()

	// A raw socket gets every reply to this host, and the kernel rewrites the
	// identifier on the other kind. The payload tells which reply is ours.
	token := []byte(rand.Text())
	echo := icmp.Message{Type: f.request, Body: &icmp.Echo{ID: int(token[0])<<8 | int(token[1]), Seq: 1, Data: token}}
	packet, err := echo.Marshal(nil)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	if _, err := conn.WriteTo(packet, peer); err != nil {
		return 0, err
	}
	buf := make([]byte, 512)
	for {
		n, _, err := conn.ReadFrom(buf)
		if err != nil {
			return 0, err
		}
		if m, err := icmp.ParseMessage(f.reply.Protocol(), buf[:n]); err == nil && m.Type == f.reply {
			if body, ok := m.Body.(*icmp.Echo); ok && bytes.Equal(body.Data, token) {
				return time.Since(start), nil
			}
		}
	}
}
