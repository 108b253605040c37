package express

import (
	"net"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// A plainSocket reads one datagram at a time, on any system.
type plainSocket struct{ *net.UDPConn }

func openPlain(address string) ([]socket, error) {
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	// Each fails for the other family. Where both do, the system chooses the reply's address.
	_ = ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst, true)
	_ = ipv6.NewPacketConn(conn).SetControlMessage(ipv6.FlagDst, true)
	return []socket{plainSocket{conn.(*net.UDPConn)}}, nil
}

func (s plainSocket) serve(l *Listener) {
	var r responder
	in, out := make([]byte, dns.MaxMsgSize), make([]byte, dns.MaxMsgSize)
	for local := s.LocalAddr().(*net.UDPAddr).AddrPort(); !l.closing.Load(); r.flush() {
		n, session, err := dns.ReadFromSessionUDP(s.UDPConn, in)
		if err != nil {
			continue
		}
		send := func(reply []byte) error {
			_, err := dns.WriteToSessionUDP(s.UDPConn, reply, session)
			return err
		}
		site, from := l.Site.Load(), arrival{client: unmap(session.RemoteAddr().(*net.UDPAddr).AddrPort()), time: time.Now()}
		if reply := r.direct(site.Routes, in[:n], out, &from); reply == nil {
			l.datagram(site, in[:n], local, from.client, send)
		} else if reply = site.Rate.filter(reply, from.client.Addr(), from.time); reply != nil {
			_ = send(reply) // the client asks again
		}
	}
}

func (s plainSocket) stop() { _ = s.SetReadDeadline(time.Now()) }

func (s plainSocket) close() { _ = s.Close() }
