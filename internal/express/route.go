package express

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/acl"
	"github.com/coredns/coredns/plugin/bufsize"
	"github.com/coredns/coredns/plugin/loadbalance"
	logplugin "github.com/coredns/coredns/plugin/log"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/zone"
)

// defaultDatagramSize is the most bytes of a reply over UDP, for a block without the bufsize plugin. So
// many fit into the smallest packet that IPv6 allows.
const defaultDatagramSize = 1232

// skippablePlugins is the stock plugins that do nothing to a plain query which a later plugin answers.
// The cache is one of them because it leaves live zones alone, and comes after enum. A query that asks
// for the NSID is not plain where that plugin runs, and a route has the size of bufsize.
var skippablePlugins = []string{"bufsize", "cache", "cancel", "chaos", "errors", "metadata", "nsid", "transfer"}

// A route is what a listener does with the requests for one zone.
type route struct {
	origin zone.Name
	// answerers is the plugins that may answer directly, in their order. There may be none.
	answerers    []answerer
	datagramSize int
	takesUpdates bool
}

// An answerer comes with a gate for each plugin ahead of it that acts on some queries. A query takes the
// chain unless every gate returns true.
type answerer struct {
	contract.Answerer
	// queryGates has those that come after the previous answerer.
	queryGates []queryGate
	// replyGates has all that come before this answerer, in the order in which a reply meets them.
	replyGates []replyGate
	// aclPasses and metrics are nil without the acl and prometheus plugins.
	aclPasses lazyCounter
	metrics   func() *stockMetrics
}

type (
	queryGate func(q *wire.Query, client netip.Addr) bool
	// A replyGate may change the result as its plugin would.
	replyGate func(*wire.Query, *zone.Result) bool
)

// A routeBuilder goes down a block's chain.
type routeBuilder struct {
	label string
	block *Block
	route *route
	// next gathers what the next answerer will come with.
	next       answerer
	prometheus *metrics.Metrics
	// mustSee names the first handler so far that cannot be skipped for any query.
	mustSee string
}

// newRoute collects a block's answerers up to the first handler that must see every query. If an
// answerer comes after that handler, it also returns the handler's name as the obstacle.
func newRoute(label string, block *Block, origin zone.Name) (own *route, obstacle string) {
	own = &route{
		origin:       origin,
		datagramSize: defaultDatagramSize,
		takesUpdates: internals.AllowsOpcode(block.Config, dns.OpcodeUpdate),
	}
	if limit, ok := block.Handler("bufsize").(bufsize.Bufsize); ok {
		own.datagramSize = limit.Size
	}

	b := routeBuilder{label: label, block: block, route: own}
	if block.hasView {
		b.mustSee = "view"
	}
	for i, handler := range block.chain {
		source, isAnswerer := handler.(contract.Answerer)
		switch {
		case isAnswerer && b.mustSee != "":
			return own, b.mustSee
		case isAnswerer:
			b.addAnswerer(source, handler.Name())
		case b.mustSee == "":
			b.passBy(handler, block.Plugin[i])
		}
	}
	return own, ""
}

func (b *routeBuilder) addAnswerer(source contract.Answerer, name string) {
	added := b.next
	added.Answerer = source
	if counting := b.prometheus; counting != nil {
		// Of thousands of blocks, most may never be asked.
		added.metrics = sync.OnceValue(func() *stockMetrics {
			return newStockMetrics(counting, b.label, b.block.Zone, name)
		})
	}
	b.route.answerers = append(b.route.answerers, added)
	b.next.queryGates = nil
}

// passBy notes what it takes to skip a handler, which a link has made.
func (b *routeBuilder) passBy(handler plugin.Handler, link plugin.Plugin) {
	switch h := handler.(type) {
	case contract.Bypassable:
	case contract.Selective:
		b.addQueryGate(func(q *wire.Query, _ netip.Addr) bool { return h.Ignores(&q.Query) })
	case *metrics.Metrics:
		b.prometheus = h
	case *tsig.TSIGServer:
		if internals.RequiresKeyForQueries(h) {
			b.mustSee = "tsig with require"
		}
	case acl.ACL:
		b.addQueryGate(b.block.acl.admits)
		b.next.aclPasses = seriesLabels{b.label, ""}.counter(acl.RequestAllowCount)
	case logplugin.Logger:
		gate := newLogGate(h)
		if gate.wantsAllOf(b.route.origin) {
			b.mustSee = h.Name()
		}
		b.addQueryGate(gate.admits)
		b.addReplyGate(gate.releases)
	case loadbalance.LoadBalance:
		// Direct answers are shuffled anyway.
		if !internals.OnlyShuffles(h) {
			b.addReplyGate(hasNoAddresses)
		}
	default:
		if h.Name() == "minimal" {
			b.addReplyGate(newMinimalGate(link))
		} else if !slices.Contains(skippablePlugins, h.Name()) {
			b.mustSee = h.Name()
		}
	}
}

func (b *routeBuilder) addQueryGate(gate queryGate) {
	b.next.queryGates = append(b.next.queryGates, gate)
}

func (b *routeBuilder) addReplyGate(gate replyGate) {
	b.next.replyGates = append([]replyGate{gate}, b.next.replyGates...)
}
