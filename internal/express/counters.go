package express

import (
	"cmp"
	"sync"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/metrics"
	"github.com/coredns/coredns/plugin/metrics/vars"
	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/host/metric"
)

const subsystem = metric.Subsystem("express")

var (
	requests = subsystem.Counter("requests_total", "Requests, by the way that they took.", "way")
	directly = requests.WithLabelValues("direct")
	chained  = requests.WithLabelValues("chain")
	shed     = requests.WithLabelValues("dropped")

	limited = subsystem.Counter("rate_limited_total", "Replies over their rate, by what was sent in their place.", "action")
	dropped = limited.WithLabelValues("drop")
	slipped = limited.WithLabelValues("slip")

	connections = subsystem.Gauge("connections", "Open TCP connections.").WithLabelValues()
	evictions   = subsystem.Counter("connections_shed_total", "TCP connections that were closed for lack of room.").WithLabelValues()
)

// namedTypes is those that CoreDNS counts by their names. The rest are "other".
var namedTypes = []uint16{
	dns.TypeA, dns.TypeNS, dns.TypeCNAME, dns.TypeSOA, dns.TypePTR, dns.TypeMX, dns.TypeTXT, dns.TypeAAAA, dns.TypeSRV,
	dns.TypeDS, dns.TypeRRSIG, dns.TypeNSEC, dns.TypeDNSKEY, dns.TypeNSEC3, dns.TypeSVCB, dns.TypeHTTPS, dns.TypeANY,
}

// counters is the series of the prometheus plugin for one source. Each appears with its
// first query, as it would in the chain.
type counters struct {
	secure   func() prometheus.Counter
	duration func() prometheus.Observer
	rcodes   [16]func() prometheus.Counter
	protos   [2]struct {
		request, response func() prometheus.Observer
		families          [2][256]func() prometheus.Counter // by type, or 0 for "other"
	}
}

func newCounters(m *metrics.Metrics, server, zone, answering string) *counters {
	if m == nil {
		return nil
	}
	zone = cmp.Or(plugin.Zones(m.ZoneNames()).Matches(zone), ".")
	counter := func(vec *prometheus.CounterVec, labels ...string) func() prometheus.Counter {
		return sync.OnceValue(func() prometheus.Counter {
			return vec.WithLabelValues(append([]string{server, zone, ""}, labels...)...)
		})
	}
	observer := func(vec *prometheus.HistogramVec, labels ...string) func() prometheus.Observer {
		return sync.OnceValue(func() prometheus.Observer {
			return vec.WithLabelValues(append([]string{server, zone, ""}, labels...)...)
		})
	}
	c := &counters{secure: counter(vars.RequestDo), duration: observer(vars.RequestDuration)}
	for code := range c.rcodes {
		c.rcodes[code] = counter(vars.ResponseRcode, rcode.ToString(code), answering)
	}
	for i, proto := range []string{"udp", "tcp"} {
		p := &c.protos[i]
		p.request, p.response = observer(vars.RequestSize, proto), observer(vars.ResponseSize, proto)
		for j, family := range []string{"1", "2"} {
			p.families[j][0] = counter(vars.RequestCount, proto, family, "other")
			for _, qtype := range namedTypes {
				p.families[j][qtype] = counter(vars.RequestCount, proto, family, dns.TypeToString[qtype])
			}
		}
	}
	return c
}

func (c *counters) count(q *wire.Query, from *arrival, code, requestSize, replySize int) {
	p := &c.protos[0]
	if from.stream {
		p = &c.protos[1]
	}
	types := &p.families[0]
	if from.client.Addr().Is6() {
		types = &p.families[1]
	}
	if int(q.Type) < len(types) && types[q.Type] != nil {
		types[q.Type]().Inc()
	} else {
		types[0]().Inc()
	}
	if q.DNSSEC {
		c.secure().Inc()
	}
	c.rcodes[code]().Inc()
	p.request().Observe(float64(requestSize))
	p.response().Observe(float64(replySize))
	c.duration().Observe(time.Since(from.time).Seconds())
}
