// Package mirrorselect is a CoreDNS plugin that trims answers with several
// addresses to those that are fastest from the server.
//
// Importing the package registers the plugin.
package mirrorselect

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const pluginName = "mirrorselect"

var log = clog.NewWithPlugin(pluginName)

// A handler serves all the mirrorselect stanzas of one server block.
type handler struct {
	stanzas []*stanza
	started atomic.Bool
	next    plugin.Handler
}

var _ contract.Mirrors = (*handler)(nil)

// A stanza is one mirrorselect directive.
type stanza struct {
	probe.Settings
	handler *handler
	zones   plugin.Zones
	except  plugin.Zones
	// maxTTL is the most seconds for which a client may keep a set of addresses, and choiceTTL is that for
	// a set which is measured.
	maxTTL    uint32
	choiceTTL uint32
	// wait is how long an answer may be held for the first probes of its addresses.
	wait time.Duration
	// dualstack withholds a family whose addresses are all down, while the other family works.
	dualstack bool
	// premeasures has the names in the block's live zones measured before anyone asks. It is nil until the
	// Corefile or a default has set it.
	premeasures *bool
	// table is nil until the server starts.
	table *probe.Table
}

// Name implements plugin.Handler.
func (h *handler) Name() string { return pluginName }

// Ready implements ready.Readiness.
func (h *handler) Ready() bool { return h.started.Load() }

// MirrorTables implements contract.Mirrors.
func (h *handler) MirrorTables() []*probe.Table {
	tables := make([]*probe.Table, len(h.stanzas))
	for i, s := range h.stanzas {
		tables[i] = s.table
	}
	return tables
}

// ServeDNS implements plugin.Handler. The work is done on the reply's way back, by a selector.
func (h *handler) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	q := r.Question[0]
	if r.Opcode == dns.OpcodeQuery && q.Qclass == dns.ClassINET && mayHaveAddresses(q.Qtype) {
		name := strings.ToLower(q.Name)
		if s := h.match(name); s != nil {
			w = &selector{ResponseWriter: w, ctx: ctx, stanza: s, query: r, name: name, qtype: q.Qtype}
		}
	}
	return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
}

// Ignores reports whether the plugin would do nothing to a query, nor to any reply to it. That depends on
// the question alone: stanzas cover the names that are asked for, wherever their aliases lead. It allocates
// nothing, and gives a name with unusual bytes the benefit of the doubt.
func (h *handler) Ignores(q *contract.Query) bool {
	if !mayHaveAddresses(q.Type) {
		return true
	}
	name, isPlain := q.NameText()
	return isPlain && h.match(name) == nil
}

func mayHaveAddresses(qtype uint16) bool { return isAddressType(qtype) || isServiceBindingType(qtype) }

// match returns the stanza with the longest zone for a name in lower case. It returns nil if there is none,
// or if that stanza excepts the name.
func (h *handler) match(name string) *stanza {
	var (
		found   *stanza
		longest int
	)
	for _, s := range h.stanzas {
		for _, zone := range s.zones {
			if len(zone) > longest && isWithin(name, zone) {
				found = s
				longest = len(zone)
			}
		}
	}
	if found == nil || slices.ContainsFunc(found.except, func(zone string) bool { return isWithin(name, zone) }) {
		return nil
	}
	return found
}

// isWithin reports whether a name is at or below a zone. Both must be in lower case. Unlike
// dns.IsSubDomain, it allocates nothing.
func isWithin(name, zone string) bool {
	if zone == "." {
		return true
	}
	label := 0
	for len(name)-label > len(zone) {
		label, _ = dns.NextLabel(name, label)
	}
	return name[label:] == zone
}
