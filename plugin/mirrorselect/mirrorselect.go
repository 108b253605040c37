// Package mirrorselect is a CoreDNS plugin that trims answers with several
// addresses to those that are fastest from the server.
//
// Importing the package registers the plugin.
package mirrorselect

import (
	"context"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const pluginName = "mirrorselect"

var log = clog.NewWithPlugin(pluginName)

type handler struct {
	stanzas []*stanza
	running atomic.Bool
	next    plugin.Handler
}

// A stanza is one mirrorselect directive.
type stanza struct {
	probe.Settings
	zones, except plugin.Zones
	maxTTL        uint32
	wait          time.Duration
	table         *probe.Table // from the start of the server
}

// Name implements plugin.Handler.
func (h *handler) Name() string { return pluginName }

// Ready implements ready.Readiness.
func (h *handler) Ready() bool { return h.running.Load() }

// MirrorTables implements live.Mirrors.
func (h *handler) MirrorTables() (tables []*probe.Table) {
	for _, s := range h.stanzas {
		tables = append(tables, s.table)
	}
	return tables
}

// ServeDNS implements plugin.Handler.
func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	if r.Opcode == dns.OpcodeQuery && q.Qclass == dns.ClassINET && (q.Qtype == dns.TypeA || q.Qtype == dns.TypeAAAA) {
		name := strings.ToLower(q.Name)
		if s := h.match(name); s != nil {
			w = &selector{ResponseWriter: w, ctx: ctx, stanza: s, name: name, qtype: q.Qtype}
		}
	}
	return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
}

// match finds the stanza with the longest zone for a name, unless it excepts the name.
func (h *handler) match(name string) (found *stanza) {
	longest := 0
	for _, s := range h.stanzas {
		for _, zone := range s.zones {
			if len(zone) > longest && (zone == "." || dns.IsSubDomain(zone, name)) {
				found, longest = s, len(zone)
			}
		}
	}
	if found == nil || found.except.Contains(name) {
		return nil
	}
	return found
}
