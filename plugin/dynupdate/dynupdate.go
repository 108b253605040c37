// Package dynupdate is a CoreDNS plugin that serves a zone, takes RFC 2136
// updates to it, keeps them in a durable journal and offers them by IXFR, as
// the zone's primary or as a secondary.
//
// Importing the package registers the plugin. It takes the place of CoreDNS's
// own plugin of the same name, so a program cannot import both.
package dynupdate

import (
	"context"
	"time"

	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"
	"golang.org/x/time/rate"

	"github.com/waypost-dns/waypost/internal/host/lifetime"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/zone"
)

const pluginName = "dynupdate"

var log = clog.NewWithPlugin(pluginName)

// quiet is the least time between two log lines of a kind that clients can cause.
const quiet = 10 * time.Second

type handler struct {
	*config
	store *store
	life  *lifetime.Lifetime
	next  plugin.Handler
	// transfers is whether the block has the transfer plugin.
	transfers bool

	strangers, outages rate.Sometimes
}

// Name implements plugin.Handler.
func (h *handler) Name() string { return pluginName }

// Ready implements ready.Readiness.
func (h *handler) Ready() bool { return stores.ready(h.life) }

// CacheBypassZones implements cache.ZoneBypasser: a cached answer would hide updates.
func (h *handler) CacheBypassZones() []string { return []string{h.zone} }

// ServeDNS implements plugin.Handler.
func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	// Updates never go on: a plugin that only knows queries would acknowledge them.
	if r.Opcode == dns.OpcodeUpdate {
		return reply.Send(w, h.update(ctx, w, r))
	}
	q := r.Question[0]
	name, err := zone.ParseName(q.Name)
	if err != nil || !name.Within(h.origin) {
		return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
	}
	switch {
	case r.Opcode != dns.OpcodeQuery:
		return reply.Send(w, h.notified(ctx, w, r, name))
	case q.Qclass != dns.ClassINET:
		return reply.Send(w, refusal(r, "the zone is of class IN"))
	case q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR:
		return reply.Send(w, refusal(r, "transfers need the transfer plugin and the name of a zone"))
	case zone.IsMetaType(q.Qtype) && q.Qtype != dns.TypeANY:
		return dns.RcodeNotImplemented, nil
	}
	return reply.Send(w, h.answer(ctx, w, r, name))
}

func refusal(r *dns.Msg, reason string) *dns.Msg {
	return reply.Error(r, dns.RcodeRefused, dns.ExtendedErrorCodeProhibited, reason)
}
