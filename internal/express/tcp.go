package express

import (
	"bufio"
	"io"
	"math"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	acceptPause = 50 * time.Millisecond
	// busy is the time since which a stream has been idle, while it is not.
	busy = math.MaxInt64
)

// A stream is one TCP connection. Its requests are served in turn.
type stream struct {
	net.Conn
	idleSince atomic.Int64
	unsent    []byte
}

type streams struct {
	mu   sync.Mutex
	open map[*stream]struct{}
}

// add makes room by closing the connection that has been idle longest (RFC 7766, section
// 6.2.3). So clients that only hold connections lock nobody out.
func (all *streams) add(s *stream, limit int) bool {
	all.mu.Lock()
	defer all.mu.Unlock()
	if len(all.open) >= limit {
		evictions.Inc()
		oldest := s
		for other := range all.open {
			if other.idleSince.Load() < oldest.idleSince.Load() {
				oldest = other
			}
		}
		delete(all.open, oldest)
		oldest.Close()
		if oldest == s {
			return false
		}
	}
	if all.open == nil {
		all.open = map[*stream]struct{}{}
	}
	all.open[s] = struct{}{}
	return true
}

func (all *streams) remove(s *stream) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.open, s)
	s.Close()
}

func (all *streams) each(act func(*stream)) {
	all.mu.Lock()
	defer all.mu.Unlock()
	for s := range all.open {
		act(s)
	}
}

// interrupt ends the waits for requests.
func (all *streams) interrupt() { all.each(func(s *stream) { _ = s.SetReadDeadline(time.Now()) }) }

func (all *streams) closeAll() { all.each(func(s *stream) { s.Close() }) }

func (l *Listener) accept() {
	for {
		conn, err := l.tcp.Accept()
		if err != nil {
			if l.closing.Load() {
				return
			}
			time.Sleep(acceptPause) // for descriptors to come free
			continue
		}
		s := &stream{Conn: conn}
		s.idleSince.Store(time.Now().UnixNano())
		if l.streams.add(s, l.Site.Load().Connections) {
			l.serving.Go(func() {
				connections.Inc()
				defer connections.Dec()
				defer l.streams.remove(s)
				l.converse(s)
			})
		}
	}
}

func (l *Listener) converse(s *stream) {
	var (
		r            responder
		message, out []byte
		err          error
	)
	in, timeout := bufio.NewReader(s), l.Site.Load().Server.ReadTimeout
	from := arrival{client: unmap(s.RemoteAddr().(*net.TCPAddr).AddrPort()), stream: true}
	for count := 1; err == nil; count++ {
		// One deadline is for the whole request, so that sending it slowly gains nothing.
		_ = s.SetReadDeadline(time.Now().Add(timeout))
		if l.closing.Load() { // the read fails if that does
			break
		} else if message, err = readMessage(in, message); err != nil {
			break
		}
		s.idleSince.Store(busy)
		site := l.Site.Load()
		from.time, timeout = time.Now(), site.Server.IdleTimeout
		if reply := r.direct(site.Routes, message, out, &from); reply != nil {
			out = reply
			s.queue(reply)
		} else if err = s.flush(site); err == nil {
			x := &exchange{site: site, local: s.LocalAddr(), remote: s.RemoteAddr()}
			x.send = func(reply []byte) error {
				s.queue(reply)
				return s.flush(site)
			}
			x.serve(message)
			if x.closed {
				break
			}
		}
		// Replies to requests that came together leave together.
		if last := count == site.Server.MaxTCPQueries; last || !hasMessage(in) || len(s.unsent) > in.Size() {
			r.flush()
			if s.flush(site) != nil || last {
				break
			}
			s.idleSince.Store(time.Now().UnixNano())
		}
	}
}

func unmap(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}

func readMessage(in *bufio.Reader, into []byte) ([]byte, error) {
	length, err := in.Peek(2)
	if err != nil {
		return into, err
	}
	n := int(be.Uint16(length))
	_, _ = in.Discard(2) // they are there
	into = slices.Grow(into[:0], n)[:n]
	_, err = io.ReadFull(in, into)
	return into, err
}

func hasMessage(in *bufio.Reader) bool {
	waiting, _ := in.Peek(in.Buffered()) // which reads nothing
	return len(waiting) >= 2 && len(waiting) >= 2+int(be.Uint16(waiting))
}

func (s *stream) queue(reply []byte) {
	s.unsent = append(be.AppendUint16(s.unsent, uint16(len(reply))), reply...)
}

func (s *stream) flush(site *Site) error {
	if len(s.unsent) == 0 {
		return nil
	}
	_ = s.SetWriteDeadline(time.Now().Add(site.Server.WriteTimeout)) // the write fails if this does
	_, err := s.Write(s.unsent)
	s.unsent = s.unsent[:0]
	if err != nil {
		s.Close() // half a message has spoilt it
	}
	return err
}
