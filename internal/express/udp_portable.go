package express

import (
	"net"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// A plainSocket reads one datagram at a time, and works on any system.
type plainSocket struct {
	conn *net.UDPConn
}

func openPlain(address string) ([]socket, error) {
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	// These ask for the address that each request was sent to. Each fails for the other family. Where
	// both fail, the system chooses the address that replies leave from.
	_ = ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst, true)
	_ = ipv6.NewPacketConn(conn).SetControlMessage(ipv6.FlagDst, true)
	return []socket{plainSocket{conn: conn.(*net.UDPConn)}}, nil
}

func (s plainSocket) serve(l *Listener) {
	var r responder
	in := make([]byte, dns.MaxMsgSize)
	out := make([]byte, dns.MaxMsgSize)
	for !l.closing.Load() {
		n, session, err := dns.ReadFromSessionUDP(s.conn, in)
		if err == nil {
			s.handle(l, &r, in[:n], out, session)
		}
		r.rest()
	}
}

// handle replies to one request, using the memory of out, or passes it to the chain.
func (s plainSocket) handle(l *Listener, r *responder, datagram, out []byte, session *dns.SessionUDP) {
	send := func(reply []byte) error {
		_, err := dns.WriteToSessionUDP(s.conn, reply, session)
		return err
	}
	site := l.site.Load()
	message, client := site.Balancers.unwrap(datagram, unmap(session.RemoteAddr().(*net.UDPAddr).AddrPort()))
	from := arrival{client: client, time: time.Now()}

	reply := r.answer(site.Routes, message, out, &from)
	if reply == nil {
		l.passToChain(site, message, s.conn.LocalAddr().(*net.UDPAddr).AddrPort(), client, send)
		return
	}
	if allowed := site.Rate.filter(reply, r.result.Pattern, client.Addr(), from.time); allowed != nil {
		// If the reply is lost, the client asks again.
		_ = send(allowed)
	}
}

func (s plainSocket) stop() { _ = s.conn.SetReadDeadline(time.Now()) }

func (s plainSocket) close() { _ = s.conn.Close() }
