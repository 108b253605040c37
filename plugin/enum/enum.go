// Package enum is a CoreDNS plugin for ENUM (RFC 6116). It rewrites queries for
// phone numbers and other identifiers as people type them, answers NAPTR queries
// from tables, and gives a live zone its number blocks.
//
// Importing the package registers the plugin.
//
// Unless a function says otherwise, the names that it takes and returns are in
// lower case, with their final dot.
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
	"github.com/waypost-dns/waypost/internal/number/numfile"
)

const pluginName = "enum"

var log = clog.NewWithPlugin(pluginName)

// A handler serves all the enum stanzas of one server block.
type handler struct {
	stanzas    []*stanza
	blockZones plugin.Zones
	next       plugin.Handler // It is nil if enum is the last plugin of its block.
}

// A stanza is one enum directive.
type stanza struct {
	suffixes []suffix
	// region is the country whose national spellings are understood. It may be empty.
	region string
	// takesBareNumbers is set if a number with a plus sign needs no suffix, as in a block for the root.
	takesBareNumbers bool
	// blocks is set if the block's live zone is to derive the wildcards of number blocks.
	blocks bool

	files      []string
	routeFiles []string
	layout     numfile.Layout
	// maxDelete is the percentage of the entries that an edit of the files may take. It is nil for no limit.
	maxDelete *float64
	// reload is how often to look at the files. 0 is never.
	reload time.Duration
	// tables is nil if the stanza has no files, and the next plugin has the records.
	tables      *tables
	nameServers []string
	fall        fall.F

	// dialZones are the zones below which a number can be used as a host name.
	dialZones []string
	// gateway has the addresses that a typed number gets for A and AAAA queries.
	gateway []netip.Addr
}

// A match is the longest suffix of a name, with its stanza. It is the zero value if the name is under none.
type match struct {
	stanza *stanza
	suffix *suffix
}

func (m match) found() bool { return m.stanza != nil }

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
	isTransfer := q.Qtype == dns.TypeAXFR || q.Qtype == dns.TypeIXFR
	if r.Opcode != dns.OpcodeQuery || q.Qclass != dns.ClassINET || isTransfer {
		return passOn(ctx, w, r, h.next)
	}

	name := strings.ToLower(q.Name)
	under := h.matchSuffix(name)
	if to, ok := h.findRewrite(name, under); ok && (!to.dialled || !comesFromDialZone(ctx)) {
		return h.serveTyped(ctx, w, r, to)
	}
	if !under.found() && h.next == nil {
		if s, dialZone := h.matchDialZone(name); s != nil {
			return reply.Send(w, s.dialZoneReply(r, name, dialZone))
		}
	}
	return serveENUMName(ctx, w, r, name, under, h.next)
}

// serveENUMName answers from the tables of the stanza that has a name. If that has none, or no stanza
// has the name, it passes the query on.
func serveENUMName(
	ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name string, under match, next plugin.Handler,
) (int, error) {
	if under.found() && under.stanza.tables != nil {
		return answerFromTable(ctx, w, r, name, under, next)
	}
	return passOn(ctx, w, r, next)
}

// passOn gives a query to the next plugin. It refuses the query if there is none, since enum may well
// be alone in its block.
func passOn(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, next plugin.Handler) (int, error) {
	if next == nil {
		return dns.RcodeRefused, nil
	}
	return plugin.NextOrFailure(pluginName, next, ctx, w, r)
}

// matchSuffix finds the longest suffix of a name.
func (h *handler) matchSuffix(name string) match {
	var best match
	for _, s := range h.stanzas {
		for i := range s.suffixes {
			candidate := &s.suffixes[i]
			if within(name, candidate.name) && (!best.found() || len(candidate.name) > len(best.suffix.name)) {
				best = match{stanza: s, suffix: candidate}
			}
		}
	}
	return best
}
