// Package dynupdate is a CoreDNS plugin that serves a zone, takes RFC 2136
// updates to it, keeps them in a durable journal and offers them by IXFR.
//
// Importing the package registers the plugin. It takes the place of CoreDNS's
// own plugin of the same name, so a program cannot import both.
package dynupdate

import (
	"context"

	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/reply"
	"github.com/waypost-dns/waypost/internal/zone"
)

const pluginName = "dynupdate"

var log = clog.NewWithPlugin(pluginName)

type handler struct {
	config
	store *store
	next  plugin.Handler
}

// Name implements plugin.Handler.
func (h *handler) Name() string { return pluginName }

// Ready implements ready.Readiness.
func (h *handler) Ready() bool { return h.store.serving.Load() }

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
		return refuse(w, r, "this server is the zone's primary, and takes no NOTIFY")
	case q.Qclass != dns.ClassINET:
		return refuse(w, r, "the zone is of class IN")
	case q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR:
		return refuse(w, r, "transfers need the transfer plugin and the name of a zone")
	case zone.IsMetaType(q.Qtype) && q.Qtype != dns.TypeANY:
		return dns.RcodeNotImplemented, nil
	}
	return reply.Send(w, h.answer(ctx, w, r, name))
}

func refuse(w dns.ResponseWriter, r *dns.Msg, reason string) (int, error) {
	return reply.Send(w, reply.Error(r, dns.RcodeRefused, dns.ExtendedErrorCodeProhibited, reason))
}
