package express

import (
	"cmp"
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/instance"
)

var be = binary.BigEndian

// An exchange is the dns.ResponseWriter of a request in the chain.
type exchange struct {
	site          *Site
	local, remote net.Addr
	send          func(reply []byte) error
	closed        bool

	tsigStatus error
	verified   bool
	mac        string
	timersOnly bool
}

// datagram runs a request from UDP in the chain, unless that is full. It keeps none of message.
func (l *Listener) datagram(site *Site, message []byte, local, remote netip.AddrPort, send func([]byte) error) {
	if l.inChain.Add(1) > int64(site.Concurrency) {
		l.inChain.Add(-1)
		shed.Inc()
		return
	}
	message = slices.Clone(message)
	x := &exchange{site: site, local: net.UDPAddrFromAddrPort(local), remote: net.UDPAddrFromAddrPort(remote)}
	x.send = func(reply []byte) error {
		// A valid signature shows that the address is not forged, or that the sender is known.
		if site.Rate != nil && !x.verified {
			reply = site.Rate.filter(slices.Clone(reply), remote.Addr(), time.Now())
			if reply == nil {
				return nil
			}
		}
		return send(reply)
	}
	l.serving.Add(1)
	select {
	case l.idle <- job{x, message}:
	default:
		go l.work(job{x, message})
	}
}

type job struct {
	*exchange
	message []byte
}

// maxIdle is how many goroutines wait for the next request, with the stacks that they have grown.
const maxIdle = 256

func (l *Listener) work(next job) {
	for next.exchange != nil {
		next.serve(next.message)
		l.inChain.Add(-1)
		l.serving.Done()
		if l.waiting.Add(1) > maxIdle {
			next = job{}
		} else {
			next = <-l.idle // the zero value once the listener is shut
		}
		l.waiting.Add(-1)
	}
}

// admit has the rules of the ordinary listener.
func (x *exchange) admit(message []byte) dns.MsgAcceptAction {
	h := dns.Header{
		Bits: be.Uint16(message[2:]), Qdcount: be.Uint16(message[4:]),
		Ancount: be.Uint16(message[6:]), Nscount: be.Uint16(message[8:]), Arcount: be.Uint16(message[10:]),
	}
	action := dns.DefaultMsgAcceptFunc(h)
	switch {
	case action != dns.MsgRejectNotImplemented || h.Bits>>11&0xf != dns.OpcodeUpdate || !x.site.updates:
		return action
	case h.Qdcount != 1:
		return dns.MsgReject
	}
	return dns.MsgAccept
}

func (x *exchange) serve(message []byte) {
	chained.Inc()
	if len(message) < wire.HeaderSize {
		return
	}
	r, action := new(dns.Msg), x.admit(message)
	if action == dns.MsgIgnore {
		return
	} else if action != dns.MsgAccept {
		message = message[:wire.HeaderSize]
	}
	if err := r.Unpack(message); err != nil || action != dns.MsgAccept {
		m := &dns.Msg{MsgHdr: r.MsgHdr, Question: r.Question}
		m.SetRcodeFormatError(r).Zero = false
		if action == dns.MsgRejectNotImplemented {
			m.Opcode, m.Rcode = r.Opcode, dns.RcodeNotImplemented
		}
		_ = x.WriteMsg(m) // the client has gone
		return
	}
	if t := r.IsTsig(); t != nil {
		x.mac, x.tsigStatus = t.MAC, dns.ErrSecret
		if x.secret(t) != "" {
			x.tsigStatus = tsigkey.Verify(message, t, x.secret(t))
		}
		x.verified = x.tsigStatus == nil
	}
	x.site.Server.ServeDNS(wire.WithRequest(instance.Context(context.Background(), x.site.Server), message), x, r)
}

func (x *exchange) secret(t *dns.TSIG) string {
	secrets := x.site.Server.TsigSecret
	return cmp.Or(secrets[t.Hdr.Name], secrets[dns.CanonicalName(t.Hdr.Name)])
}

func (x *exchange) WriteMsg(m *dns.Msg) (err error) {
	var reply []byte
	switch t := m.IsTsig(); {
	case t == nil:
		reply, err = m.Pack()
	case x.secret(t) == "" && t.Error != dns.RcodeBadKey && t.Error != dns.RcodeBadSig: // those two go unsigned
		err = dns.ErrSecret
	default:
		reply, x.mac, err = tsigkey.SignReply(m, x.secret(t), x.mac, x.timersOnly)
	}
	if err == nil {
		_, err = x.Write(reply)
	}
	return err
}

func (x *exchange) Write(reply []byte) (int, error) {
	if x.closed {
		return 0, net.ErrClosed
	} else if len(reply) > dns.MaxMsgSize {
		return 0, dns.ErrBuf
	}
	return len(reply), x.send(reply)
}

func (x *exchange) Close() error {
	x.closed = true
	return nil
}

func (x *exchange) LocalAddr() net.Addr      { return x.local }
func (x *exchange) RemoteAddr() net.Addr     { return x.remote }
func (x *exchange) TsigStatus() error        { return x.tsigStatus }
func (x *exchange) TsigTimersOnly(only bool) { x.timersOnly = only }

// Hijack does nothing: CoreDNS's plugins finish their replies before they return.
func (*exchange) Hijack() {}
