package express

import (
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
)

// acceptPause follows a failure to accept, so that file descriptors can come free.
const acceptPause = 50 * time.Millisecond

// accept takes TCP connections until the listener is closed, and gives each a goroutine.
func (l *Listener) accept() {
	for {
		conn, err := l.tcp.Accept()
		if err != nil {
			if l.closing.Load() {
				return
			}
			time.Sleep(acceptPause)
			continue
		}
		s := newStream(conn)
		if l.streams.add(s, l.site.Load().Connections) {
			l.serving.Go(func() { l.serveStream(s) })
		}
	}
}

// serveStream reads the requests of one connection, and closes it once all have their replies.
func (l *Listener) serveStream(s *stream) {
	openConnections.Inc()
	defer openConnections.Dec()
	defer l.streams.remove(s)
	defer s.inChain.Wait()

	site := l.site.Load()
	s.awaitRequest(site.Server.ReadTimeout)
	client, ok := site.Balancers.greet(s, unmap(s.RemoteAddr().(*net.TCPAddr).AddrPort()))
	if !ok {
		return
	}

	var (
		r           responder
		message     []byte
		replyMemory []byte
		// unsent has the direct replies that wait for those after them.
		unsent []byte
		err    error
	)
	from := arrival{client: client, stream: true}
	for served := 1; ; served++ {
		isNewBatch := !s.hasMessage()
		message, err = s.readMessage(message)
		if err != nil {
			return
		}
		if isNewBatch || served == 1 {
			s.markBusy()
			site = l.site.Load()
			from.time = time.Now()
		}

		reply := r.answer(site.Routes, message, replyMemory, &from)
		if reply != nil {
			replyMemory = reply
			unsent = appendWithLength(unsent, reply)
		}
		// Direct replies to requests that came together leave together.
		isLast := served == site.Server.MaxTCPQueries
		if reply != nil && !isLast && s.hasMessage() && len(unsent) <= s.reader.Size() {
			continue
		}
		r.rest()
		if s.send(unsent, site.Server.WriteTimeout) != nil {
			return
		}
		unsent = unsent[:0]

		if reply == nil {
			serveInChain(site, s, message, client)
		}
		if isLast || l.closing.Load() {
			return
		}
		if !s.hasMessage() {
			s.awaitRequest(site.Server.IdleTimeout)
		}
	}
}

// serveInChain runs a request from TCP in the chain. A query runs beside the requests after it, so that it
// holds up none (RFC 7766, section 6.2.1.1). Any other request ends first, since they may rely on it.
func serveInChain(site *Site, s *stream, message []byte, client netip.AddrPort) {
	x := &exchange{site: site, local: s.LocalAddr(), remote: net.TCPAddrFromAddrPort(client)}
	x.send = func(reply []byte) error { return s.send(appendWithLength(nil, reply), site.Server.WriteTimeout) }
	request := slices.Clone(message)
	serve := func() {
		x.serve(request)
		if x.closed {
			s.Close()
		}
	}

	if len(request) >= wire.HeaderSize && wire.Opcode(request) == dns.OpcodeQuery {
		s.runBeside(serve, site.Server.IdleTimeout)
	} else {
		serve()
	}
}

// unmap gives an IPv4 client of a socket for both families its plain IPv4 address.
func unmap(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}
