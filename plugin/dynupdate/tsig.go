package dynupdate

import (
	"context"
	"errors"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/transport"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/zone"
)

// listenerOf returns the server that a request has come to.
func listenerOf(ctx context.Context) (*dnsserver.Server, bool) {
	listener, ok := ctx.Value(dnsserver.Key{}).(*dnsserver.Server)
	return listener, ok
}

// A tsigFront comes before the tsig plugin in the chain, because that takes the signature off a
// request. It notes the key for forwarding, keeps out the keys of other blocks, and verifies requests
// whose key name the listener did not recognise because of its case.
type tsigFront struct {
	handler    *handler
	next       plugin.Handler
	rejections logging.Throttle
}

func (h *handler) newTSIGFront(next plugin.Handler) plugin.Handler {
	return &tsigFront{handler: h, next: next, rejections: logging.Throttle{Interval: logging.ClientInterval}}
}

// Name implements plugin.Handler. It differs from the plugin's name, under which CoreDNS lists the
// main handler.
func (*tsigFront) Name() string { return pluginName + "/keys" }

// Bypassable implements contract.Bypassable. The handler acts on signed requests alone.
func (*tsigFront) Bypassable() {}

// ServeDNS implements plugin.Handler.
func (f *tsigFront) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	signature := r.IsTsig()
	if signature == nil {
		return f.next.ServeDNS(ctx, w, r)
	}
	listener, ok := listenerOf(ctx)
	if !ok {
		return f.next.ServeDNS(ctx, w, r)
	}
	name := dns.CanonicalName(signature.Hdr.Name)
	rejecting := func(status error, cause string) dns.ResponseWriter {
		return &rejectingWriter{
			ResponseWriter: w,
			status:         status,
			mustPack:       signsReplies(listener),
			report:         func() { f.logRejection(w, name, cause) },
		}
	}

	key := tsigkey.Key{Name: name, Algorithm: signature.Algorithm, Secret: listener.TsigSecret[name]}
	if key.Secret == "" || !f.handler.countsKey(name) {
		return f.next.ServeDNS(ctx, rejecting(dns.ErrSecret, "the zone's server block has no such key"), r)
	}
	if err := tsigkey.CheckAlgorithm(key.Algorithm); err != nil {
		return reply.Send(rejecting(dns.ErrKeyAlg, err.Error()), tsigErrorReply(r, dns.RcodeBadKey, err))
	}

	// The listener finds a key only by its case, and takes every MAC that is not whole for a wrong one.
	isUnknownSpelling := errors.Is(w.TsigStatus(), dns.ErrSecret)
	mayBeTruncated := errors.Is(w.TsigStatus(), dns.ErrSig) && !tsigkey.IsWhole(signature)
	if (isUnknownSpelling || mayBeTruncated) && signsReplies(listener) {
		status := verifyRepacked(r, key.Secret)
		w = &signingWriter{ResponseWriter: w, status: status, secret: key.Secret, previousMAC: signature.MAC}
	}
	ctx = context.WithValue(ctx, claimKey{}, claim{key: key, mac: signature.MAC})
	status := w.TsigStatus()
	if status == nil {
		return f.next.ServeDNS(ctx, w, r)
	}

	w = rejecting(status, explainStatus(status, signature, isUnknownSpelling))
	switch {
	case errors.Is(status, tsigkey.ErrMACSize):
		f.logRejection(w, name, status.Error())
		return reply.Send(w, reply.Error(r, dns.RcodeFormatError, dns.ExtendedErrorCodeOther, status.Error()))
	case errors.Is(status, tsigkey.ErrTruncated):
		return reply.Send(w, tsigErrorReply(r, dns.RcodeBadTrunc, status))
	}
	return f.next.ServeDNS(ctx, w, r)
}

func (f *tsigFront) logRejection(w dns.ResponseWriter, keyName, cause string) {
	if f.rejections.Admit("key") {
		log.Warningf("Rejected a request from %s with the key %s: %s", clientAddress(w), keyName, cause)
	}
}

// signsReplies reports whether a listener is for plain DNS or for TLS. Over its other transports,
// CoreDNS signs no replies.
func signsReplies(listener *dnsserver.Server) bool {
	return strings.HasPrefix(listener.Addr, transport.DNS+":") || strings.HasPrefix(listener.Addr, transport.TLS+":")
}

// A claim is what the TSIG of a request says. Only tsig.ValidatedKeyName tells whether it is true.
type claim struct {
	key tsigkey.Key
	mac string
}

type claimKey struct{}

// claimOf returns the claim of a request, which is zero if it has no TSIG.
func claimOf(ctx context.Context) claim {
	found, _ := ctx.Value(claimKey{}).(claim)
	return found
}

// verifyRepacked checks the signature of a request whose bytes are gone. Packing it again gives the
// same bytes if the client has compressed names in the usual way, or not at all.
func verifyRepacked(r *dns.Msg, secret string) error {
	m := *r
	m.Answer = zone.Repackable(r.Answer)
	m.Ns = zone.Repackable(r.Ns)
	m.Extra = zone.Repackable(r.Extra)

	verify := func(compress bool) error {
		m.Compress = compress
		packed, err := m.Pack()
		if err != nil {
			return err
		}
		return tsigkey.Verify(packed, r.IsTsig(), secret)
	}
	err := verify(true)
	if errors.Is(err, dns.ErrSig) {
		return verify(false)
	}
	return err
}

// A signingWriter does the listener's part of TSIG for a request that the listener could not verify.
type signingWriter struct {
	dns.ResponseWriter
	status error
	secret string
	// previousMAC is that of the request, and then that of the last message sent.
	previousMAC string
	timersOnly  bool
}

func (w *signingWriter) TsigStatus() error { return w.status }

func (w *signingWriter) TsigTimersOnly(only bool) { w.timersOnly = only }

func (w *signingWriter) WriteMsg(m *dns.Msg) error {
	if m.IsTsig() == nil {
		return w.ResponseWriter.WriteMsg(m)
	}
	signed, mac, err := dns.TsigGenerate(m, w.secret, w.previousMAC, w.timersOnly)
	if err != nil {
		return err
	}
	w.previousMAC = mac
	_, err = w.Write(signed)
	return err
}
