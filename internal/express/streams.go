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
	// maxPipelined is how many queries of one connection may be in the chain at once. The next one waits.
	maxPipelined = 64
	// notIdle is the idleSince of a stream that is serving a request. It is later than any real time.
	notIdle = math.MaxInt64
)

// A stream is one TCP connection. One goroutine reads it, and any may send.
type stream struct {
	net.Conn
	reader *bufio.Reader
	// idleSince is in nanoseconds since 1970.
	idleSince atomic.Int64

	// inChain counts the queries that run beside the reader, and places has an element for each.
	inChain sync.WaitGroup
	places  chan struct{}

	// sending keeps the deadline of a write with that write.
	sending sync.Mutex

	// mu guards the fields below, and the deadline for reading.
	mu            sync.Mutex
	isWaiting     bool // It is set while the reader waits for a request.
	isInterrupted bool
}

func newStream(conn net.Conn) *stream {
	s := &stream{Conn: conn, reader: bufio.NewReader(conn), places: make(chan struct{}, maxPipelined)}
	s.idleSince.Store(time.Now().UnixNano())
	return s
}

// markBusy notes that the reader has got a request.
func (s *stream) markBusy() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isWaiting = false
	s.idleSince.Store(notIdle)
}

// awaitRequest notes that the reader is about to wait. One deadline is for a whole request, so that sending
// it slowly gains nothing.
func (s *stream) awaitRequest(timeout time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isWaiting = true
	s.restartIdleTime(timeout)
}

// restartIdleTime sets the deadline for reading. A connection is not idle while it is owed a reply.
func (s *stream) restartIdleTime(timeout time.Duration) {
	if !s.isWaiting || s.isInterrupted {
		return
	}
	var deadline time.Time
	if len(s.places) == 0 {
		now := time.Now()
		s.idleSince.Store(now.UnixNano())
		deadline = now.Add(timeout)
	}
	// If the deadline cannot be set, the read fails too.
	_ = s.SetReadDeadline(deadline)
}

// interrupt ends the wait for a request, and every later one.
func (s *stream) interrupt() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isInterrupted = true
	_ = s.SetReadDeadline(time.Now())
}

// runBeside runs work in a goroutine, as soon as fewer than maxPipelined do.
func (s *stream) runBeside(work func(), idleTimeout time.Duration) {
	s.places <- struct{}{}
	s.inChain.Go(func() {
		work()
		s.mu.Lock()
		defer s.mu.Unlock()
		<-s.places
		s.restartIdleTime(idleTimeout)
	})
}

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

func appendWithLength(messages, message []byte) []byte {
	messages = slices.Grow(messages, lengthSize+len(message))
	messages = binary.BigEndian.AppendUint16(messages, uint16(len(message)))
	return append(messages, message...)
}

// send writes some messages, each of which has its length before it. If that fails it closes the
// connection, since the client may have got half a message.
func (s *stream) send(messages []byte, timeout time.Duration) error {
	if len(messages) == 0 {
		return nil
	}
	s.sending.Lock()
	defer s.sending.Unlock()
	// If the deadline cannot be set, the write fails too.
	_ = s.SetWriteDeadline(time.Now().Add(timeout))
	_, err := s.Write(messages)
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
		s.interrupt()
	}
}

func (set *streamSet) closeAll() {
	set.mu.Lock()
	defer set.mu.Unlock()
	for s := range set.open {
		s.Close()
	}
}
