package express

import (
	"net"
	"net/netip"
	"time"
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

// serveStream answers the requests of one connection in turn, and closes it in the end.
func (l *Listener) serveStream(s *stream) {
	openConnections.Inc()
	defer openConnections.Dec()
	defer l.streams.remove(s)

	var (
		r           responder
		message     []byte
		replyMemory []byte
	)
	from := arrival{client: unmap(s.RemoteAddr().(*net.TCPAddr).AddrPort()), stream: true}
	timeout := l.site.Load().Server.ReadTimeout

	for served := 1; ; served++ {
		// One deadline is for the whole request, so that sending it slowly gains nothing. If it cannot be
		// set, the read fails too. It is set before the check, so that it cannot undo that of Close.
		_ = s.SetReadDeadline(time.Now().Add(timeout))
		if l.closing.Load() {
			return
		}
		var err error
		message, err = s.readMessage(message)
		if err != nil {
			return
		}

		s.markBusy()
		site := l.site.Load()
		from.time = time.Now()
		timeout = site.Server.IdleTimeout
		if reply := r.answer(site.Routes, message, replyMemory, &from); reply != nil {
			replyMemory = reply
			s.queue(reply)
		} else if !serveInChain(site, s, message) {
			r.rest()
			return
		}

		// Replies to requests that came together leave together.
		isLast := served == site.Server.MaxTCPQueries
		if !isLast && s.hasMessage() && len(s.unsent) <= s.reader.Size() {
			continue
		}
		r.rest()
		if s.flush(site.Server.WriteTimeout) != nil || isLast {
			return
		}
		s.markIdle()
	}
}

// serveInChain runs a request from TCP in the chain, and reports whether the connection stays open.
func serveInChain(site *Site, s *stream, message []byte) bool {
	// The chain may be slow, and the replies before this one should not wait for it.
	if s.flush(site.Server.WriteTimeout) != nil {
		return false
	}
	x := &exchange{site: site, local: s.LocalAddr(), remote: s.RemoteAddr()}
	x.send = func(reply []byte) error {
		s.queue(reply)
		return s.flush(site.Server.WriteTimeout)
	}
	x.serve(message)
	return !x.closed
}

// unmap gives an IPv4 client of a socket for both families its plain IPv4 address.
func unmap(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}
