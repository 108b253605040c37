// Package dynupdate is a CoreDNS plugin that serves zones, takes RFC 2136
// updates to them, keeps those in a durable journal and offers them by IXFR, as
// a primary or as a secondary.
//
// Importing the package registers the plugin. It takes the place of CoreDNS's
// own plugin of the same name, so a program cannot import both.
//
// The plugin reads its stanza and handles DNS messages. The zones themselves
// are kept by the package internal/livezone.
package dynupdate

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/recent"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/dsroute"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

const pluginName = "dynupdate"

var log = clog.NewWithPlugin(pluginName)

// A handler serves the zones of one stanza.
type handler struct {
	config *config
	block  *dnsserver.Config
	// blockZones has the zones that the block is for.
	blockZones plugin.Zones
	zones      *livezone.Set
	// generation has all the zones of the handler's server instance.
	generation *livezone.Generation
	next       plugin.Handler

	// The fields of this group are set at the start.

	// stockTransfers has the stanzas of the block's transfer plugin.
	stockTransfers []internals.TransferStanza
	// numbering is the block's enum plugin, or nil.
	numbering contract.Numbering
	// refusesUnknown is set if the stanza has many zones, and no later plugin could answer for another.
	refusesUnknown bool

	// recentUpdates has the updates over UDP whose copies may still come.
	recentUpdates *recent.Calls[updateID]

	// strangerLog limits the lines about requests that anyone can send.
	strangerLog logging.Throttle
	// outageLog limits the lines about updates that fail because another server is away.
	outageLog logging.Throttle
}

// Name implements plugin.Handler.
func (h *handler) Name() string { return pluginName }

// Ready implements ready.Readiness. The ready plugin keeps only one handler for each plugin, so each
// handler speaks for all the zones of its instance.
func (h *handler) Ready() bool { return h.generation.Ready() }

// CacheBypassZones implements cache.ZoneBypasser. A cached answer would hide updates.
func (h *handler) CacheBypassZones() []string {
	if h.config.Catalog != "" {
		return []string{h.config.Name, h.config.Catalog.String()}
	}
	return []string{h.config.Name}
}

// ServeDNS implements plugin.Handler.
func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	// An update is never passed on, since a plugin that only knows queries would acknowledge it.
	if r.Opcode == dns.OpcodeUpdate {
		return reply.Send(w, h.handleUpdate(ctx, w, r))
	}

	q := r.Question[0]
	name, err := zone.ParseName(q.Name)
	if err != nil {
		return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
	}
	member := h.zones.Find(name)
	switch {
	case member == nil && h.refusesUnknown && name.Within(h.config.Origin):
		const reason = "the name is in none of this server's zones"
		return reply.Send(w, reply.Error(r, dns.RcodeRefused, dns.ExtendedErrorCodeNotAuthoritative, reason))
	case member == nil:
		return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
	case r.Opcode != dns.OpcodeQuery:
		// The listeners let no other opcode through but NOTIFY.
		return reply.Send(w, h.handleNotify(ctx, w, r, member, name))
	case q.Qclass != dns.ClassINET:
		return reply.Send(w, refusal(r, "the zone is of class IN"))
	case q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR:
		// The transferFront comes earlier in the chain, and has not taken this request.
		return reply.Send(w, refusal(r, "a transfer needs the name of a zone"))
	case zone.IsMetaType(q.Qtype) && q.Qtype != dns.TypeANY:
		return dns.RcodeNotImplemented, nil
	case q.Qtype == dns.TypeDS && name.Equal(member.Origin()) && name != zone.Root:
		if parent := h.zones.Find(name.Parent()); parent != nil {
			member = parent
		} else if dsroute.IsForLaterPlugin(h.block, h.blockZones, name) {
			return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
		}
	}

	// A catalog tells which zones the server has, and its SOA is all that anyone needs to query.
	if member.IsCatalog() && q.Qtype != dns.TypeSOA && !h.mayTransfer(member.Name(), clientOf(ctx, w)) {
		return reply.Send(w, refusal(r, "a catalog is only for those who may transfer it"))
	}
	return reply.Send(w, h.handleQuery(ctx, w, r, member, name))
}

func refusal(r *dns.Msg, reason string) *dns.Msg {
	return reply.Error(r, dns.RcodeRefused, dns.ExtendedErrorCodeProhibited, reason)
}

// unavailable returns the reply to a request for a zone that cannot answer.
func unavailable(r *dns.Msg, cause error) *dns.Msg {
	return reply.Error(r, dns.RcodeServerFailure, dns.ExtendedErrorCodeInvalidData, cause.Error())
}

// clientOf returns the address of a request's sender, and the key that the tsig plugin has verified.
func clientOf(ctx context.Context, w dns.ResponseWriter) update.Client {
	client := update.Client{Address: clientAddress(w)}
	if keyName, signed := tsig.ValidatedKeyName(ctx); signed {
		// The name has come out of a message, so it is valid.
		client.Key, _ = zone.ParseName(keyName)
	}
	return client
}

func describeClient(client update.Client) string {
	if client.Key == "" {
		return client.Address.String()
	}
	return fmt.Sprintf("%s with the key %s", client.Address, client.Key)
}

// clientAddress returns the sender of a request. If that cannot be read, it returns the zero address,
// which is in no network.
func clientAddress(w dns.ResponseWriter) netip.Addr {
	state := request.Request{W: w}
	address, _ := netip.ParseAddr(state.IP())
	return address.Unmap().WithZone("")
}
