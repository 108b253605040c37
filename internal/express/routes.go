package express

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/plugin/pkg/edns"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/zone"
)

// skippablePlugins is the stock plugins that do nothing to a plain query which a later plugin answers.
// The cache is one of them because it leaves live zones alone, and comes after enum.
var skippablePlugins = []string{"cache", "cancel", "chaos", "errors", "metadata", "transfer"}

// Routes says, for each zone of a listener, which plugins may answer directly.
type Routes struct {
	// Obstacles has a line for the log about each zone that has such plugins, but cannot use them all.
	Obstacles []string

	zones map[zone.Name]*route
	// hasZoneOfLength spares the map a look for most of a name's ancestors.
	hasZoneOfLength [maxNameBytes + 1]bool
	harmlessOptions wire.Options
	takesUpdates    bool
}

// A route is the plugins of one zone that may answer directly, in their order. It may have none.
type route struct {
	answerers []answerer
}

type answerer struct {
	contract.Answerer
	metrics *stockMetrics // It is nil without the prometheus plugin.
}

// Block is one zone of a server block, with its handlers in their order.
type Block struct {
	*dnsserver.Config
	Chain []plugin.Handler
	// HasView is set if the block is for some clients only.
	HasView bool
}

// NewRoutes works out the routes of some blocks, whose plugins must have started. The blocks come in the
// Corefile's order. Label is the server's name in metrics.
func NewRoutes(label string, blocks []Block) *Routes {
	r := &Routes{zones: make(map[zone.Name]*route)}
	for _, code := range []uint16{dns.EDNS0NSID, dns.EDNS0SUBNET, dns.EDNS0COOKIE, dns.EDNS0PADDING} {
		// CoreDNS sends an option back if it, or some plugin, has declared support for it.
		r.harmlessOptions[code] = !edns.SupportedOption(code)
	}
	for _, block := range blocks {
		r.add(label, block)
	}
	return r
}

func (r *Routes) add(label string, block Block) {
	if _, ok := instance.Find[contract.ZoneServer](block.Config); ok {
		r.takesUpdates = true
	}
	name, err := zone.ParseName(block.Zone)
	if err != nil {
		return
	}

	own, obstacle := newRoute(label, block)
	if r.zones[name] == nil {
		r.zones[name] = own
		r.hasZoneOfLength[len(name)] = true
	} else if own.answerers != nil {
		// A zone can be in two blocks only if the earlier has a view.
		obstacle = cmp.Or(obstacle, "the view of another block")
	}
	if obstacle == "" {
		return
	}

	line := fmt.Sprintf("Queries for %s take the ordinary chain, because %s must see them", block.Zone, obstacle)
	if !slices.Contains(r.Obstacles, line) {
		r.Obstacles = append(r.Obstacles, line)
	}
}

// newRoute collects a block's answerers up to the first handler that must see every query. If an
// answerer comes after that handler, it also returns the handler's name as the obstacle.
func newRoute(label string, block Block) (own *route, obstacle string) {
	own = &route{}
	var (
		prometheusPlugin *metrics.Metrics
		// mustSee names the first handler so far that cannot be skipped.
		mustSee string
	)
	if block.HasView {
		mustSee = "view"
	}

	for _, handler := range block.Chain {
		switch h := handler.(type) {
		case contract.Answerer:
			if mustSee != "" {
				return own, mustSee
			}
			counters := newStockMetrics(prometheusPlugin, label, block.Zone, handler.Name())
			own.answerers = append(own.answerers, answerer{Answerer: h, metrics: counters})
		case contract.Bypassable:
		case *metrics.Metrics:
			prometheusPlugin = h
		case *tsig.TSIGServer:
			if mustSee == "" && internals.RequiresKeyForQueries(h) {
				mustSee = "tsig with require"
			}
		default:
			if mustSee == "" && !slices.Contains(skippablePlugins, h.Name()) {
				mustSee = h.Name()
			}
		}
	}
	return own, ""
}

// find returns the route of the closest zone above a query's name, as CoreDNS's server would choose it.
// It returns nil if there is none, or if the choice must be left to that server.
func (r *Routes) find(q *wire.Query) *route {
	var lowerCase [maxNameBytes]byte
	for name := q.Name; ; name = name.Parent() {
		var closest *route
		if r.hasZoneOfLength[len(name)] {
			closest = r.zones[zone.Name(name.AppendLower(lowerCase[:0]))]
		}
		// The DS of a block's own zone may be for another block to answer.
		if q.Type == dns.TypeDS && closest != nil && len(name) == len(q.Name) {
			return nil
		}
		if closest != nil || name == zone.Root {
			return closest
		}
	}
}
