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
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/zone"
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

	edns ednsTerms
	// pattern is what a plugin has noted for the rate limit.
	pattern zone.Name
	// updateSignature is the valid TSIG of an update, whose reply gets one even if no tsig plugin has seen it.
	updateSignature *dns.TSIG

	// verified is set if the request has a valid TSIG. The status is nil for one that has none, too.
	verified   bool
	tsigStatus error
	// previousMAC is that of the request, and then that of the last message sent.
	previousMAC string
	timersOnly  bool
}

// serve runs a request in the chain, or replies itself if the message is not acceptable.
func (x *exchange) serve(request []byte) {
	if len(request) < wire.HeaderSize {
		return
	}
	chainedRequests.Inc()
	action := x.judgeHeader(request)
	if action == dns.MsgIgnore {
		return
	}

	r, err := unpackRequest(request)
	name, route := x.site.routeOf(r)
	x.edns = negotiate(r, route)
	if err != nil || action != dns.MsgAccept || x.edns.isMalformed {
		x.reject(r, action)
		return
	}
	if signature := r.IsTsig(); signature != nil {
		x.verify(request, signature)
	}
	if r.Opcode == dns.OpcodeUpdate {
		if x.verified {
			x.updateSignature = r.IsTsig()
		}
		// A block for the very zone serves it, even if it takes no updates.
		if route == nil || !route.takesUpdates && !name.Equal(route.origin) {
			x.disown(r)
			return
		}
	}

	ctx := internals.RequestContext(context.Background(), x.site.Server)
	if x.site.Rate != nil {
		ctx = contract.WithPatternNote(ctx, &x.pattern)
	}
	x.site.Server.ServeDNS(contract.WithRawRequest(ctx, request), x, r)
}

// routeOf returns the name that a request is about, and its route, which may be nil.
func (r *Routes) routeOf(request *dns.Msg) (zone.Name, *route) {
	if len(request.Question) == 0 {
		return "", nil
	}
	name, err := zone.ParseName(request.Question[0].Name)
	if err != nil {
		return "", nil
	}
	return name, r.closest(name)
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
	m := new(dns.Msg).SetRcode(r, dns.RcodeFormatError)
	if len(r.Question) > 1 {
		m.Question = nil
	}
	if action == dns.MsgRejectNotImplemented {
		m.Rcode = dns.RcodeNotImplemented
	}
	// A failed write means that the client has gone.
	_ = x.WriteMsg(m)
}

// disown replies to an update for a zone that no block serves (RFC 2136, section 3.1.1).
func (x *exchange) disown(r *dns.Msg) {
	m := reply.Error(r, dns.RcodeNotAuth, dns.ExtendedErrorCodeNotAuthoritative, "the zone is none of this server's")
	if x.tsigStatus != nil {
		signature := r.IsTsig()
		m.SetTsig(signature.Hdr.Name, signature.Algorithm, 0, 0)
		tsigkey.SetError(m.IsTsig(), signature, x.tsigStatus)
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
	x.edns.apply(m)
	if signature := x.updateSignature; signature != nil && m.IsTsig() == nil {
		m.SetTsig(signature.Hdr.Name, signature.Algorithm, 0, 0)
	}
	packed, err := x.pack(m)
	if err != nil {
		return err
	}
	_, err = x.Write(packed)
	return err
}

// pack returns the bytes of a reply, signed if it has a TSIG record.
func (x *exchange) pack(m *dns.Msg) (packed []byte, err error) {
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
	packed, x.previousMAC, err = tsigkey.SignReply(m, secret, x.previousMAC, x.timersOnly)
	return packed, err
}

// Write implements dns.ResponseWriter.
func (x *exchange) Write(packed []byte) (int, error) {
	if x.closed {
		return 0, net.ErrClosed
	}
	if len(packed) > dns.MaxMsgSize {
		return 0, dns.ErrBuf
	}
	return len(packed), x.send(packed)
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
