// Package enum is a CoreDNS plugin for ENUM (RFC 6116). It rewrites queries for
// phone numbers and other identifiers as people type them, answers NAPTR queries
// from tables, and gives a live zone its number blocks.
//
// Importing the package registers the plugin.
package enum

import (
	"context"
	"net/netip"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/fall"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
)

const pluginName = "enum"

var log = clog.NewWithPlugin(pluginName)

type handler struct {
	stanzas    []*stanza
	blockZones plugin.Zones
	next       plugin.Handler
}

// A stanza is one enum directive.
type stanza struct {
	suffixes    []suffix
	region      string
	bare        bool // a number with a plus sign needs no suffix
	files       []string
	reload      time.Duration // how often to look at the files; 0 for never
	tables      *tables       // nil if the next plugin has the records
	nameServers []string
	fall        fall.F
	dialZones   []string
	gateway     []netip.Addr
	blocks      bool
}

// Name implements plugin.Handler.
func (h *handler) Name() string { return pluginName }

// Ready implements ready.Readiness.
func (h *handler) Ready() bool {
	for _, s := range h.stanzas {
		if s.tables != nil && s.tables.current.Load() == nil {
			return false
		}
	}
	return true
}

// ServeDNS implements plugin.Handler.
func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	name := strings.ToLower(q.Name)
	if r.Opcode != dns.OpcodeQuery || q.Qclass != dns.ClassINET || q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR {
		return passOn(ctx, w, r, h.next)
	}
	s, under := h.match(name)
	if to, ok := h.rewrite(name, s, under); ok && (!to.dialled || ctx.Value(dialledKey{}) == nil) {
		return h.serveTyped(ctx, w, r, to)
	}
	if s == nil && h.next == nil {
		if dialler, zone := h.matchDial(name); dialler != nil {
			return reply.Send(w, dialler.dialZoneReply(r, name, zone))
		}
	}
	return serve(ctx, w, r, s, under, name, h.next)
}

// serve takes the query's name in lower case, and what match returned for it.
func serve(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, s *stanza, under *suffix, name string, next plugin.Handler) (int, error) {
	if s != nil && s.tables != nil {
		return s.answer(ctx, w, r, under, name, next)
	}
	return passOn(ctx, w, r, next)
}

// passOn refuses what nothing serves, since enum may be alone in its block.
func passOn(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, next plugin.Handler) (int, error) {
	if next == nil {
		return dns.RcodeRefused, nil
	}
	return plugin.NextOrFailure(pluginName, next, ctx, w, r)
}

// match finds the longest suffix of a name in lower case.
func (h *handler) match(name string) (found *stanza, longest *suffix) {
	for _, s := range h.stanzas {
		for i := range s.suffixes {
			if zone := &s.suffixes[i]; within(name, zone.name) && (longest == nil || len(zone.name) > len(longest.name)) {
				found, longest = s, zone
			}
		}
	}
	return found, longest
}
