package express

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/express/wire"
)

const (
	// lengthSize is the size of the length that comes before each message on TCP.
	lengthSize = 2
	// notIdle is the idleSince of a stream that is serving a request. It is later than any real time.
	notIdle = math.MaxInt64
)

// A stream is one TCP connection.
type stream struct {
	net.Conn
	reader *bufio.Reader
	// unsent has the replies that are queued, each with its length.
	unsent []byte
	// idleSince is in nanoseconds since 1970.
	idleSince atomic.Int64
}

func newStream(conn net.Conn) *stream {
	s := &stream{Conn: conn, reader: bufio.NewReader(conn)}
	s.markIdle()
	return s
}

func (s *stream) markIdle() { s.idleSince.Store(time.Now().UnixNano()) }
func (s *stream) markBusy() { s.idleSince.Store(notIdle) }

// readMessage reads the next message into the memory of buffer, or into new memory if that is too small.
func (s *stream) readMessage(buffer []byte) ([]byte, error) {
	prefix, err := s.reader.Peek(lengthSize)
	if err != nil {
		return nil, err
	}
	length := int(wire.Uint16(prefix, 0))
	// Bytes that were just peeked at can always be discarded.
	_, _ = s.reader.Discard(lengthSize)

	message := slices.Grow(buffer[:0], length)[:length]
	_, err = io.ReadFull(s.reader, message)
	return message, err
}

// hasMessage reports whether a whole message has arrived already, so that reading it will not wait.
func (s *stream) hasMessage() bool {
	// Peeking at what is buffered reads nothing, and cannot fail.
	arrived, _ := s.reader.Peek(s.reader.Buffered())
	return len(arrived) >= lengthSize && len(arrived) >= lengthSize+int(wire.Uint16(arrived, 0))
}

// queue adds a reply to those that the next flush sends.
func (s *stream) queue(reply []byte) {
	s.unsent = binary.BigEndian.AppendUint16(s.unsent, uint16(len(reply)))
	s.unsent = append(s.unsent, reply...)
}

// flush sends the queued replies. If that fails it closes the connection, since the client may have
// got half a message.
func (s *stream) flush(timeout time.Duration) error {
	if len(s.unsent) == 0 {
		return nil
	}
	// If the deadline cannot be set, the write fails too.
	_ = s.SetWriteDeadline(time.Now().Add(timeout))
	_, err := s.Write(s.unsent)
	s.unsent = s.unsent[:0]
	if err != nil {
		s.Close()
	}
	return err
}

// A streamSet is the open connections of a listener. The zero value is empty.
type streamSet struct {
	mu   sync.Mutex
	open map[*stream]struct{}
}

// add takes a new connection. At the limit, it closes the one that has been idle longest (RFC 7766,
// section 6.2.3), so clients that only hold connections lock nobody out. It reports false if that
// was the new one itself, because all the others are busy.
func (set *streamSet) add(s *stream, limit int) bool {
	set.mu.Lock()
	defer set.mu.Unlock()

	if len(set.open) >= limit {
		idlest := s
		for other := range set.open {
			if other.idleSince.Load() < idlest.idleSince.Load() {
				idlest = other
			}
		}
		shedConnections.Inc()
		delete(set.open, idlest)
		idlest.Close()
		if idlest == s {
			return false
		}
	}

	if set.open == nil {
		set.open = make(map[*stream]struct{})
	}
	set.open[s] = struct{}{}
	return true
}

// remove closes a connection, and forgets it.
func (set *streamSet) remove(s *stream) {
	set.mu.Lock()
	defer set.mu.Unlock()
	delete(set.open, s)
	s.Close()
}

// interruptReads ends every wait for a request. Replies can still be written.
func (set *streamSet) interruptReads() {
	set.mu.Lock()
	defer set.mu.Unlock()
	for s := range set.open {
		_ = s.SetReadDeadline(time.Now())
	}
}

func (set *streamSet) closeAll() {
	set.mu.Lock()
	defer set.mu.Unlock()
	for s := range set.open {
		s.Close()
	}
}
