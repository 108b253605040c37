package express

import (
	"context"
	"fmt"
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/plugin/pkg/edns"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
)

// indifferent is the stock plugins that do nothing to a plain query which a later one answers.
// The cache skips live zones, and comes after enum.
var indifferent = []string{"cache", "cancel", "chaos", "errors", "metadata", "transfer"}

// Routes says which plugins may answer directly, for the zones of a listener.
type Routes struct {
	// Obstacles says, for each zone with such plugins, what keeps queries from them.
	Obstacles []string

	zones    map[zone.Name]*route
	lengths  [256]bool // of the zones' names
	harmless wire.Options
	updates  bool
}

type route struct {
	sources []source
}

type source struct {
	wire.Source
	counters *counters // nil without the prometheus plugin
}

// Block is the handlers of one zone of a server block, in their order.
type Block struct {
	*dnsserver.Config
	Chain []plugin.Handler
}

// NewRoutes takes the blocks in the Corefile's order, once their plugins have started. Label
// is the server's in metrics.
func NewRoutes(label string, blocks []Block) *Routes {
	r := &Routes{zones: map[zone.Name]*route{}}
	for _, code := range []uint16{dns.EDNS0NSID, dns.EDNS0SUBNET, dns.EDNS0COOKIE, dns.EDNS0PADDING} {
		r.harmless[code] = !edns.SupportedOption(code) // or CoreDNS sends it back
	}
	for _, b := range blocks {
		r.updates = r.updates || b.Handler("dynupdate") != nil
		name, err := zone.ParseName(b.Zone)
		if err != nil {
			continue
		}
		own, obstacle := routeOf(label, b)
		if r.zones[name] == nil {
			r.zones[name], r.lengths[len(name)] = own, true
		} else if obstacle == "" && own.sources != nil {
			obstacle = "the view of another block"
		}
		if text := fmt.Sprintf("Queries for %s take the ordinary chain, because %s must see them", b.Zone, obstacle); obstacle != "" && !slices.Contains(r.Obstacles, text) {
			r.Obstacles = append(r.Obstacles, text)
		}
	}
	return r
}

func routeOf(label string, b Block) (_ *route, obstacle string) {
	own, blocking := &route{}, ""
	if len(b.FilterFuncs) > 0 {
		blocking = "view"
	}
	var counted *metrics.Metrics
	for _, handler := range b.Chain {
		switch h := handler.(type) {
		case wire.Source:
			if blocking != "" {
				return own, blocking
			}
			own.sources = append(own.sources, source{h, newCounters(counted, label, b.Zone, handler.Name())})
		case wire.Bypassable:
		case *metrics.Metrics:
			counted = h
		case *tsig.TSIGServer:
			if blocking == "" && requiresKey(*h) {
				blocking = "tsig with require"
			}
		default:
			if blocking == "" && !slices.Contains(indifferent, h.Name()) {
				blocking = h.Name()
			}
		}
	}
	return own, ""
}

// requiresKey tries a copy of the plugin with each type that its stanza can name, since it
// does not tell its settings. A key that only transfers or updates need is no obstacle.
func requiresKey(t tsig.TSIGServer) bool {
	t.Next = plugin.HandlerFunc(func(context.Context, dns.ResponseWriter, *dns.Msg) (int, error) { return dns.RcodeSuccess, nil })
	for qtype := range dns.TypeToString {
		if len(t.Zones) == 0 || qtype != dns.TypeANY && zone.IsMetaType(qtype) {
			continue
		}
		w := nonwriter.New(nil)
		if _, err := t.ServeDNS(context.Background(), w, new(dns.Msg).SetQuestion(t.Zones[0], qtype)); err != nil || w.Msg != nil {
			return true
		}
	}
	return false
}

// find chooses as CoreDNS's server does, or returns nil.
func (r *Routes) find(q *wire.Query) (found *route) {
	var buf [255]byte
	for name := q.Name; ; name = name.Parent() {
		if r.lengths[len(name)] {
			if candidate := r.zones[zone.Name(name.AppendLower(buf[:0]))]; candidate != nil && found != nil {
				return nil // the DS may be the parent's
			} else if candidate != nil && q.Type != dns.TypeDS {
				return candidate
			} else if candidate != nil {
				found = candidate
			}
		}
		if name == zone.Root {
			return found
		}
	}
}
