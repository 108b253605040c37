package express

import (
	"cmp"
	"context"
	"net"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/zone/message"
)

// An exchange takes one request through the chain, and is its dns.ResponseWriter. It does for the
// plugins what the server of miekg/dns does on an ordinary listener.
type exchange struct {
	site   *Site
	local  net.Addr
	remote net.Addr
	send   func(reply []byte) error
	// closed is set once a plugin has asked for the connection to be closed.
	closed bool

	// verified is set if the request has a valid TSIG. The status is nil for one that has none, too.
	verified   bool
	tsigStatus error
	// previousMAC is that of the request, and then that of the last message sent.
	previousMAC string
	timersOnly  bool
}

// serve runs a request in the chain, or replies itself if the message is not acceptable.
func (x *exchange) serve(request []byte) {
	chainedRequests.Inc()
	if len(request) < wire.HeaderSize {
		return
	}
	action := x.judgeHeader(request)
	if action == dns.MsgIgnore {
		return
	}
	if action != dns.MsgAccept {
		request = request[:wire.HeaderSize]
	}

	r, err := unpackRequest(request)
	if err != nil || action != dns.MsgAccept {
		x.reject(r, action)
		return
	}
	if signature := r.IsTsig(); signature != nil {
		x.verify(request, signature)
	}
	ctx := internals.RequestContext(context.Background(), x.site.Server)
	x.site.Server.ServeDNS(contract.WithRawRequest(ctx, request), x, r)
}

// unpackRequest reads a request. An update keeps the data of its records byte for byte. With an error, it
// returns as much as a reply needs.
func unpackRequest(packed []byte) (*dns.Msg, error) {
	if wire.Opcode(packed) == dns.OpcodeUpdate {
		if r, err := message.Unpack(packed); err == nil {
			return r, nil
		}
	}
	r := new(dns.Msg)
	return r, r.Unpack(packed)
}

// judgeHeader applies the rules of the ordinary listener: those of miekg/dns, except that an update
// is accepted if some block takes updates.
func (x *exchange) judgeHeader(request []byte) dns.MsgAcceptAction {
	header := dns.Header{
		Bits:    wire.Uint16(request, wire.OffsetFlags),
		Qdcount: wire.Uint16(request, wire.OffsetQuestions),
		Ancount: wire.Uint16(request, wire.OffsetAnswers),
		Nscount: wire.Uint16(request, wire.OffsetAuthority),
		Arcount: wire.Uint16(request, wire.OffsetAdditional),
	}
	action := dns.DefaultMsgAcceptFunc(header)
	isUpdate := action == dns.MsgRejectNotImplemented && wire.Opcode(request) == dns.OpcodeUpdate
	switch {
	case !isUpdate || !x.site.takesUpdates:
		return action
	case header.Qdcount != 1:
		return dns.MsgReject
	default:
		return dns.MsgAccept
	}
}

// reject replies with FORMERR or NOTIMP to as much of a request as could be read.
func (x *exchange) reject(r *dns.Msg, action dns.MsgAcceptAction) {
	m := &dns.Msg{MsgHdr: r.MsgHdr, Question: r.Question}
	m.SetRcodeFormatError(r)
	m.Zero = false
	if action == dns.MsgRejectNotImplemented {
		m.Opcode = r.Opcode
		m.Rcode = dns.RcodeNotImplemented
	}
	// A failed write means that the client has gone.
	_ = x.WriteMsg(m)
}

func (x *exchange) verify(request []byte, signature *dns.TSIG) {
	x.previousMAC = signature.MAC
	if secret := x.secretOf(signature); secret != "" {
		x.tsigStatus = tsigkey.Verify(request, signature, secret)
	} else {
		x.tsigStatus = dns.ErrSecret
	}
	x.verified = x.tsigStatus == nil
}

// secretOf returns the secret of a signature's key, or "" for a key that is not known.
func (x *exchange) secretOf(signature *dns.TSIG) string {
	secrets := x.site.Server.TsigSecret
	return cmp.Or(secrets[signature.Hdr.Name], secrets[dns.CanonicalName(signature.Hdr.Name)])
}

// WriteMsg implements dns.ResponseWriter.
func (x *exchange) WriteMsg(m *dns.Msg) error {
	reply, err := x.pack(m)
	if err != nil {
		return err
	}
	_, err = x.Write(reply)
	return err
}

// pack returns the bytes of a reply, signed if it has a TSIG record.
func (x *exchange) pack(m *dns.Msg) (reply []byte, err error) {
	signature := m.IsTsig()
	if signature == nil {
		return m.Pack()
	}
	if tsigkey.IsRejection(signature) {
		return tsigkey.PackRejection(m)
	}
	secret := x.secretOf(signature)
	if secret == "" {
		return nil, dns.ErrSecret
	}
	reply, x.previousMAC, err = tsigkey.SignReply(m, secret, x.previousMAC, x.timersOnly)
	return reply, err
}

// Write implements dns.ResponseWriter.
func (x *exchange) Write(reply []byte) (int, error) {
	if x.closed {
		return 0, net.ErrClosed
	}
	if len(reply) > dns.MaxMsgSize {
		return 0, dns.ErrBuf
	}
	return len(reply), x.send(reply)
}

// Close implements dns.ResponseWriter.
func (x *exchange) Close() error {
	x.closed = true
	return nil
}

func (x *exchange) LocalAddr() net.Addr      { return x.local }
func (x *exchange) RemoteAddr() net.Addr     { return x.remote }
func (x *exchange) TsigStatus() error        { return x.tsigStatus }
func (x *exchange) TsigTimersOnly(only bool) { x.timersOnly = only }

// Hijack does nothing, since CoreDNS's plugins finish their replies before they return.
func (*exchange) Hijack() {}
