package xfr

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	dialTimeout  = 3 * time.Second
	queryTimeout = 2 * time.Second
	// idleTimeout is the longest wait for one message over TCP.
	idleTimeout = 15 * time.Second
	// transferTimeout is the longest that a whole transfer may take.
	transferTimeout = 2 * time.Hour

	udpSize = 1232
)

// Reasons why a server gave no reply.
var (
	ErrUnreachable = errors.New("cannot connect") // and so nothing was sent
	ErrSilent      = errors.New("no reply in time")
)

// RcodeError is a server's refusal. It may be forged.
type RcodeError int

func (e RcodeError) Error() string { return "the server replies " + dns.RcodeToString[int(e)] }

// Remote is a server that we are a client of.
type Remote struct {
	Address string     // host and port
	Source  netip.Addr // our own address, unless the system is to choose
	Key     tsigkey.Key
}

// A reply is the messages that answer one request.
type reply struct {
	request  *dns.Msg
	verifier *tsigkey.Verifier
	read     func() ([]byte, error)
}

// ask sends a request. The connection lasts until ctx ends.
func (r Remote) ask(ctx context.Context, network string, m *dns.Msg) (*reply, error) {
	wire, verifier, err := r.Key.Sign(m)
	if err != nil {
		return nil, err
	}
	dialer, local := net.Dialer{Timeout: dialTimeout}, netip.AddrPortFrom(r.Source, 0)
	if r.Source.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(local)
		if network == "udp" {
			dialer.LocalAddr = net.UDPAddrFromAddrPort(local)
		}
	}
	socket, err := dialer.DialContext(ctx, network, r.Address)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	context.AfterFunc(ctx, func() { _ = socket.Close() })
	conn := &dns.Conn{Conn: socket, UDPSize: udpSize}
	read := func() ([]byte, error) {
		_ = conn.SetDeadline(time.Now().Add(idleTimeout)) // the read fails if this does
		wire, err := conn.ReadMsgHeader(nil)
		switch {
		case err == nil:
		case ctx.Err() != nil, errors.Is(err, os.ErrDeadlineExceeded):
			err = ErrSilent
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			err = errors.New("the server closed the connection early")
		}
		return wire, err
	}
	_ = conn.SetDeadline(time.Now().Add(idleTimeout))
	_, err = conn.Write(wire)
	return &reply{request: m, verifier: verifier, read: read}, err
}

func (r *reply) next() (*dns.Msg, error) {
	wire, err := r.read()
	if err != nil {
		return nil, err
	}
	m := new(dns.Msg)
	if err := m.Unpack(wire); err != nil {
		return nil, fmt.Errorf("a message is malformed: %w", err)
	}
	switch {
	case !m.Response || m.Id != r.request.Id || m.Opcode != r.request.Opcode || !sameQuestion(m, r.request):
		return nil, errors.New("a message is not a reply to our request")
	// miekg/dns takes a message that ends between two records for a whole one.
	case m.Truncated || len(m.Answer) != int(binary.BigEndian.Uint16(wire[6:])):
		return nil, errors.New("a message is truncated")
	}
	err = r.verifier.Next(wire, m)
	// Servers leave some refusals unsigned, and miekg/dns verifies no NOTAUTH.
	if m.Rcode != dns.RcodeSuccess && (errors.Is(err, tsigkey.ErrUnsigned) || errors.Is(err, dns.ErrAuth)) {
		err = RcodeError(m.Rcode)
	}
	return m, err
}

// sameQuestion lets a reply leave the question out, as later messages of a
// transfer may (RFC 5936, section 2.2.1).
func sameQuestion(reply, request *dns.Msg) bool {
	if len(reply.Question) == 0 {
		return true
	}
	got, want := reply.Question[0], request.Question[0]
	// Some servers change IXFR to AXFR when they send the whole zone.
	return dns.CanonicalName(got.Name) == dns.CanonicalName(want.Name) && got.Qclass == want.Qclass &&
		(got.Qtype == want.Qtype || got.Qtype == dns.TypeAXFR && want.Qtype == dns.TypeIXFR)
}

// Exchange returns the verified reply to a request, whatever its rcode.
func (r Remote) Exchange(ctx context.Context, network string, m *dns.Msg) (*dns.Msg, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answer, err := r.ask(ctx, network, m)
	if err != nil {
		return nil, err
	}
	return answer.next()
}

// Status is what a server says of its copy of a zone.
type Status struct {
	Serial uint32
	// Left is how long the copy is still good (RFC 7314), or else the SOA's expire.
	Left time.Duration
}

// Status asks for a zone's SOA, over UDP.
func (r Remote) Status(ctx context.Context, origin zone.Name) (Status, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	q := new(dns.Msg).SetQuestion(origin.String(), dns.TypeSOA).SetEdns0(udpSize, false)
	q.RecursionDesired = false
	q.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Empty: true}}
	m, err := r.Exchange(ctx, "udp", q)
	if err != nil {
		return Status{}, err
	}
	if m.Rcode != dns.RcodeSuccess {
		return Status{}, RcodeError(m.Rcode)
	}
	for _, rr := range m.Answer {
		soa, err := zone.FromMessage(rr)
		if err != nil || soa.Type != dns.TypeSOA || !soa.Owner.Equal(origin) || !m.Authoritative {
			continue
		}
		status := statusOf(soa)
		if option := ExpireOption(m); option != nil && !option.Empty {
			status.Left = time.Duration(option.Expire) * time.Second
		}
		return status, nil
	}
	return Status{}, errors.New("the server is not authoritative for the zone")
}

func statusOf(soa zone.Record) Status {
	return Status{Serial: soa.Serial(), Left: TimersOf(soa).Expire}
}

// ZoneOf asks which of the server's zones has a name.
func (r Remote) ZoneOf(ctx context.Context, name string) (zone.Name, error) {
	q := new(dns.Msg).SetQuestion(name, dns.TypeSOA)
	q.RecursionDesired = false
	m, err := r.Exchange(ctx, "tcp", q)
	if err != nil {
		return "", err
	}
	for _, rr := range append(m.Answer, m.Ns...) {
		if h := rr.Header(); h.Rrtype == dns.TypeSOA && m.Authoritative && dns.IsSubDomain(h.Name, name) {
			return zone.ParseName(dns.CanonicalName(h.Name))
		}
	}
	return "", fmt.Errorf("%w, and names no zone of its own", RcodeError(m.Rcode))
}

// Reason returns the extended DNS error of a message, which may be nil, or nil.
func Reason(m *dns.Msg) *dns.EDNS0_EDE { return option[*dns.EDNS0_EDE](m) }

// ExpireOption returns a message's EDNS option EXPIRE, or nil.
func ExpireOption(m *dns.Msg) *dns.EDNS0_EXPIRE { return option[*dns.EDNS0_EXPIRE](m) }

func option[Kind dns.EDNS0](m *dns.Msg) (none Kind) {
	if m == nil || m.IsEdns0() == nil {
		return none
	}
	for _, candidate := range m.IsEdns0().Option {
		if found, ok := candidate.(Kind); ok {
			return found
		}
	}
	return none
}

// Timers are the intervals of an SOA record, within workable bounds.
type Timers struct{ Refresh, Retry, Expire time.Duration }

// TimersOf reads an SOA record.
func TimersOf(soa zone.Record) (t Timers) {
	bound := func(d time.Duration) time.Duration { return min(max(d, time.Second), 28*24*time.Hour) }
	refresh, retry, expire := soa.Timers()
	t.Refresh, t.Retry = bound(refresh), bound(retry)
	t.Expire = max(expire, t.Refresh+t.Retry)
	return t
}
