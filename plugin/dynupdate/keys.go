package dynupdate

import (
	"context"
	"errors"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/transport"
	"github.com/miekg/dns"
	"golang.org/x/time/rate"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/zone"
)

// keys comes first in the block's chain, because the tsig plugin takes the
// signature off a request. It notes the key for forwarding, names an algorithm
// that does not work, and makes up for the listener's case-sensitive key names.
type keys struct {
	next     plugin.Handler
	mistakes rate.Sometimes
}

// installKeys must run during setup, while the secrets may still be changed.
func installKeys(server *dnsserver.Config, cfg *config) {
	if server.TsigSecret == nil {
		return
	}
	for _, rule := range cfg.policy {
		if secret, ok := server.TsigSecret[rule.Key.Lower().String()]; ok {
			server.TsigSecret[rule.Key.String()] = secret
		}
	}
	first := func(next plugin.Handler) plugin.Handler {
		return &keys{next: next, mistakes: rate.Sometimes{Interval: quiet}}
	}
	server.Plugin = append([]plugin.Plugin{first}, server.Plugin...)
}

// Bypassable implements wire.Bypassable: it acts on signed requests alone.
func (*keys) Bypassable() {}

// Name implements plugin.Handler. It is not the plugin's, which others look up.
func (*keys) Name() string { return pluginName + "/keys" }

type keyOfRequest struct{}

// requestKey returns the key that a request claims. Only tsig.ValidatedKeyName
// says whether the claim is true.
func requestKey(ctx context.Context) tsigkey.Key {
	key, _ := ctx.Value(keyOfRequest{}).(tsigkey.Key)
	return key
}

// ServeDNS implements plugin.Handler.
func (k *keys) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	t := r.IsTsig()
	if t == nil {
		return k.next.ServeDNS(ctx, w, r)
	}
	listener, ok := ctx.Value(dnsserver.Key{}).(*dnsserver.Server)
	name := dns.CanonicalName(t.Hdr.Name)
	if !ok || listener.TsigSecret[name] == "" {
		return k.next.ServeDNS(ctx, w, r)
	}
	key := tsigkey.Key{Name: name, Algorithm: t.Algorithm, Secret: listener.TsigSecret[name]}
	if err := tsigkey.CheckAlgorithm(t.Algorithm); err != nil {
		k.mistakes.Do(func() { log.Warningf("Rejected a request from %s with the key %s: %v", clientAddress(w), name, err) })
		m := reply.Error(r, dns.RcodeNotAuth, dns.ExtendedErrorCodeOther, err.Error())
		m.SetTsig(t.Hdr.Name, t.Algorithm, t.Fudge, 0).IsTsig().Error = dns.RcodeBadKey // RFC 8945, section 5.2.1
		return reply.Send(w, m)
	}
	// Over other transports, CoreDNS signs no replies.
	signsReplies := strings.HasPrefix(listener.Addr, transport.DNS+":") || strings.HasPrefix(listener.Addr, transport.TLS+":")
	if errors.Is(w.TsigStatus(), dns.ErrSecret) && signsReplies {
		w = &respelled{ResponseWriter: w, secret: key.Secret, mac: t.MAC, status: verifyAgain(r, key.Secret)}
		if errors.Is(w.TsigStatus(), dns.ErrSig) {
			k.mistakes.Do(func() {
				log.Warningf("Rejected a request from %s with the key %s; if its secret is right, write the key in a rule with just that case",
					clientAddress(w), t.Hdr.Name)
			})
		}
	}
	return k.next.ServeDNS(context.WithValue(ctx, keyOfRequest{}, key), w, r)
}

// verifyAgain checks a request whose bytes are gone. Packing it again gives the
// same bytes if the client compressed names in the usual way, or not at all.
func verifyAgain(r *dns.Msg, secret string) (err error) {
	m := *r
	m.Answer, m.Ns, m.Extra = zone.Repackable(r.Answer), zone.Repackable(r.Ns), zone.Repackable(r.Extra)
	for _, m.Compress = range []bool{true, false} {
		var wire []byte
		wire, err = m.Pack()
		if err == nil {
			err = dns.TsigVerify(wire, secret, "", false)
		}
		if !errors.Is(err, dns.ErrSig) {
			break
		}
	}
	return err
}

// respelled signs replies with a key that the listener knows only in another case.
type respelled struct {
	dns.ResponseWriter
	status      error
	secret, mac string
	timersOnly  bool
}

func (w *respelled) TsigStatus() error { return w.status }

func (w *respelled) TsigTimersOnly(only bool) { w.timersOnly = only }

func (w *respelled) WriteMsg(m *dns.Msg) error {
	if m.IsTsig() == nil {
		return w.ResponseWriter.WriteMsg(m)
	}
	wire, mac, err := dns.TsigGenerate(m, w.secret, w.mac, w.timersOnly)
	if err == nil {
		w.mac = mac
		_, err = w.Write(wire)
	}
	return err
}
