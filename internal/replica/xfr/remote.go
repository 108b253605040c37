package xfr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/zone/message"
)

const (
	dialTimeout = 3 * time.Second
	// queryTimeout is the longest wait for the reply to a query over UDP.
	queryTimeout = 2 * time.Second
	// idleTimeout is the longest wait for one message over TCP.
	idleTimeout = 15 * time.Second
	// transferTimeout is the longest that a whole transfer may take.
	transferTimeout = 2 * time.Hour

	// udpSize is the largest reply over UDP that is asked for.
	udpSize = 1232
)

// Reasons why a server gave no reply.
var (
	// ErrUnreachable means that there was no connection, and so nothing was sent.
	ErrUnreachable = errors.New("cannot connect")
	// ErrSilent means that the time ran out. The request may have arrived.
	ErrSilent = errors.New("no reply in time")
)

// RcodeError is the rcode with which a server has refused a request. The refusal may have been
// unsigned, and so may be forged.
type RcodeError int

func (e RcodeError) Error() string { return "the server replies " + dns.RcodeToString[int(e)] }

// Remote is a server that we are a client of.
type Remote struct {
	// Address is the server's host and port.
	Address string
	// Source is the address to send from. If it is zero, the system chooses one.
	Source netip.Addr
	// Key signs the requests, unless it is zero.
	Key tsigkey.Key
	// TLS, unless it is zero, takes the place of both TCP and UDP.
	TLS TLS
	// ReplyTimeout, unless it is zero, is the longest wait for one message of a reply.
	ReplyTimeout time.Duration
}

// Exchange sends a request over "tcp" or "udp", and returns the verified reply, whatever its rcode.
func (r Remote) Exchange(ctx context.Context, network string, m *dns.Msg) (*dns.Msg, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answer, err := r.ask(ctx, network, m)
	if err != nil {
		return nil, err
	}
	return answer.next()
}

// ask sends a request, and returns the reply for reading. The connection stays open until ctx ends.
func (r Remote) ask(ctx context.Context, network string, m *dns.Msg) (*reply, error) {
	wire, verifier, err := r.Key.Sign(m)
	if err != nil {
		return nil, err
	}
	conn, err := r.dial(ctx, network)
	if err != nil {
		return nil, err
	}

	_ = conn.SetDeadline(time.Now().Add(idleTimeout)) // If this fails, so does the write.
	if _, err := conn.Write(wire); err != nil {
		return nil, err
	}
	read := func() ([]byte, error) { return readMessage(ctx, conn, cmp.Or(r.ReplyTimeout, idleTimeout)) }
	return &reply{request: m, verifier: verifier, read: read}, nil
}

// dial opens a connection that is closed when ctx ends.
func (r Remote) dial(ctx context.Context, network string) (*dns.Conn, error) {
	if r.TLS.Enabled() {
		network = "tcp"
	}
	dialer := net.Dialer{Timeout: dialTimeout}
	if r.Source.IsValid() {
		local := netip.AddrPortFrom(r.Source, 0)
		if network == "udp" {
			dialer.LocalAddr = net.UDPAddrFromAddrPort(local)
		} else {
			dialer.LocalAddr = net.TCPAddrFromAddrPort(local)
		}
	}

	socket, err := dialer.DialContext(ctx, network, r.Address)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	if !r.TLS.Enabled() {
		return &dns.Conn{Conn: socket, UDPSize: udpSize}, nil
	}

	secured, err := r.TLS.handshake(ctx, socket)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	return &dns.Conn{Conn: secured}, nil
}

// readMessage returns the bytes of the next message on a connection that ends with ctx.
func readMessage(ctx context.Context, conn *dns.Conn, timeout time.Duration) ([]byte, error) {
	_ = conn.SetDeadline(time.Now().Add(timeout)) // If this fails, so does the read.
	wire, err := conn.ReadMsgHeader(nil)
	switch {
	case err == nil:
		return wire, nil
	case ctx.Err() != nil, errors.Is(err, os.ErrDeadlineExceeded):
		return nil, ErrSilent
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the server closed the connection early")
	}
	return nil, err
}

// A reply is the messages that answer one request. Only a transfer has more than one.
type reply struct {
	request  *dns.Msg
	verifier *tsigkey.Verifier
	read     func() ([]byte, error) // This returns the bytes of the next message.
}

// next reads and verifies the next message. If only its signature is at fault, it returns the message
// along with the error.
func (r *reply) next() (*dns.Msg, error) {
	wire, err := r.read()
	if err != nil {
		return nil, err
	}
	m, err := message.Unpack(wire)
	if err != nil {
		return nil, fmt.Errorf("a message is malformed: %w", err)
	}
	if !isReplyTo(m, r.request) {
		return nil, errors.New("a message is not a reply to our request")
	}
	if m.Truncated {
		return nil, errors.New("a message is truncated")
	}

	err = r.verifier.Next(wire, m)
	// Servers leave some refusals unsigned, and no message with rcode NOTAUTH is verified. The
	// rcode then says more than the missing signature.
	isUnverified := errors.Is(err, tsigkey.ErrUnsigned) || errors.Is(err, dns.ErrAuth)
	isAnswer := m.Rcode == dns.RcodeSuccess || m.Rcode == dns.RcodeNameError
	if !isAnswer && isUnverified {
		return m, RcodeError(m.Rcode)
	}
	return m, err
}

func isReplyTo(m, request *dns.Msg) bool {
	if !m.Response || m.Id != request.Id || m.Opcode != request.Opcode {
		return false
	}
	// The later messages of a transfer may leave the question out (RFC 5936, section 2.2.1).
	return len(m.Question) == 0 || sameQuestion(m.Question[0], request.Question[0])
}

// sameQuestion compares the question of a reply with that of its request. It allows for servers that
// change IXFR to AXFR when they send the whole zone.
func sameQuestion(got, asked dns.Question) bool {
	sameType := got.Qtype == asked.Qtype || (got.Qtype == dns.TypeAXFR && asked.Qtype == dns.TypeIXFR)
	return sameType && got.Qclass == asked.Qclass && dns.CanonicalName(got.Name) == dns.CanonicalName(asked.Name)
}
