// Package enum is a CoreDNS plugin for ENUM (RFC 6116). It rewrites queries for
// phone numbers as people type them, and answers NAPTR queries from tables.
//
// Importing the package registers the plugin.
package enum

import (
	"context"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/fall"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"
)

const pluginName = "enum"

var log = clog.NewWithPlugin(pluginName)

type handler struct {
	stanzas []*stanza
	next    plugin.Handler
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
		return h.passOn(ctx, w, r)
	}
	s, under := h.match(name)
	if canonical, zone, ok := h.rewrite(name, s, under); ok {
		rewrites.WithLabelValues(zone).Inc()
		rewritten := *r
		rewritten.Question = []dns.Question{{Name: canonical, Qtype: q.Qtype, Qclass: q.Qclass}}
		w, r, name = &restorer{ResponseWriter: w, typed: q, canonical: canonical}, &rewritten, canonical
		s, under = h.match(name)
	}
	if s != nil && s.tables != nil {
		return h.answer(ctx, w, r, s, under, name)
	}
	return h.passOn(ctx, w, r)
}

// passOn refuses what nothing serves, since enum may be alone in its block.
func (h *handler) passOn(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if h.next == nil {
		return dns.RcodeRefused, nil
	}
	return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
}

// match finds the longest suffix of a name in lower case.
func (h *handler) match(name string) (found *stanza, longest *suffix) {
	for _, s := range h.stanzas {
		for i := range s.suffixes {
			if zone := &s.suffixes[i]; zone.contains(name) && (longest == nil || len(zone.name) > len(longest.name)) {
				found, longest = s, zone
			}
		}
	}
	return found, longest
}
