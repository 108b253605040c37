package express

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/plugin/metrics/vars"
	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/internals"
)

// Each series is looked up on its first use, and then kept. So it appears with its first query, as it
// would in the chain, and costs no search after that.
type (
	lazyCounter  func() prometheus.Counter
	lazyObserver func() prometheus.Observer
)

// stockMetrics is the series that the prometheus plugin would count in the chain, for the direct
// answers of one plugin in one zone.
type stockMetrics struct {
	dnssecRequests lazyCounter
	duration       lazyObserver
	byRcode        [16]lazyCounter
	udp            transportMetrics
	tcp            transportMetrics
}

type transportMetrics struct {
	requestSize lazyObserver
	replySize   lazyObserver
	ipv4        typeCounters
	ipv6        typeCounters
}

// typeCounters counts requests by their type.
type typeCounters struct {
	named [256]lazyCounter // The entry is nil for a type that counts as other.
	other lazyCounter
}

// seriesLabels is the labels that all the series start with: the server, the zone and the view.
type seriesLabels []string

func (common seriesLabels) counter(vec *prometheus.CounterVec, labels ...string) lazyCounter {
	return sync.OnceValue(func() prometheus.Counter { return vec.WithLabelValues(slices.Concat(common, labels)...) })
}

func (common seriesLabels) observer(vec *prometheus.HistogramVec, labels ...string) lazyObserver {
	return sync.OnceValue(func() prometheus.Observer { return vec.WithLabelValues(slices.Concat(common, labels)...) })
}

func newStockMetrics(prometheusPlugin *metrics.Metrics, server, zone, answeringPlugin string) *stockMetrics {
	// A block with a view is never answered directly, so that label is empty.
	zone = cmp.Or(plugin.Zones(prometheusPlugin.ZoneNames()).Matches(zone), ".")
	common := seriesLabels{server, zone, ""}

	m := &stockMetrics{
		dnssecRequests: common.counter(vars.RequestDo),
		duration:       common.observer(vars.RequestDuration),
		udp:            newTransportMetrics(common, "udp"),
		tcp:            newTransportMetrics(common, "tcp"),
	}
	for code := range m.byRcode {
		m.byRcode[code] = common.counter(vars.ResponseRcode, rcode.ToString(code), answeringPlugin)
	}
	return m
}

func newTransportMetrics(common seriesLabels, proto string) transportMetrics {
	return transportMetrics{
		requestSize: common.observer(vars.RequestSize, proto),
		replySize:   common.observer(vars.ResponseSize, proto),
		ipv4:        newTypeCounters(common, proto, "1"),
		ipv6:        newTypeCounters(common, proto, "2"),
	}
}

func newTypeCounters(common seriesLabels, proto, family string) typeCounters {
	counters := typeCounters{other: common.counter(vars.RequestCount, proto, family, "other")}
	for _, qtype := range internals.TypesCountedByName() {
		counters.named[qtype] = common.counter(vars.RequestCount, proto, family, dns.TypeToString[qtype])
	}
	return counters
}

// count records one query and its reply.
func (m *stockMetrics) count(q *wire.Query, from *arrival, code, requestSize, replySize int) {
	transport := &m.udp
	if from.stream {
		transport = &m.tcp
	}
	types := &transport.ipv4
	if from.client.Addr().Is6() {
		types = &transport.ipv6
	}

	types.of(q.Type)().Inc()
	if q.DNSSEC {
		m.dnssecRequests().Inc()
	}
	m.byRcode[code]().Inc()
	transport.requestSize().Observe(float64(requestSize))
	transport.replySize().Observe(float64(replySize))
	m.duration().Observe(time.Since(from.time).Seconds())
}

func (c *typeCounters) of(qtype uint16) lazyCounter {
	if int(qtype) < len(c.named) && c.named[qtype] != nil {
		return c.named[qtype]
	}
	return c.other
}
