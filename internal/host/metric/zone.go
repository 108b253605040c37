package metric

import (
	"slices"

	"github.com/coredns/coredns/plugin"
	"github.com/prometheus/client_golang/prometheus"
)

// The metrics here have the label zone and, only for a zone in a view, the label view. The library wants
// the same labels on all series of a metric that it knows, so they are handed to it only when it asks.

var (
	plainLabels = []string{"zone"}
	viewLabels  = []string{"zone", "view"}
)

// A collector yields series that it has not described beforehand.
type collector func(chan<- prometheus.Metric)

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) { c(out) }

// Collect registers a function that yields series whenever the metrics are asked for.
func Collect(collect func(chan<- prometheus.Metric)) { prometheus.MustRegister(collector(collect)) }

// A vector is the series of one counter or histogram that have the same labels.
type vector[Series any] interface {
	prometheus.Collector
	WithLabelValues(...string) Series
}

// ByZone is a counter or a histogram with a series for each zone.
type ByZone[Series any] struct {
	plain  vector[Series]
	inView vector[Series]
}

func newByZone[Series any](moreLabels []string, newVector func(labels []string) vector[Series]) ByZone[Series] {
	m := ByZone[Series]{
		plain:  newVector(slices.Concat(plainLabels, moreLabels)),
		inView: newVector(slices.Concat(viewLabels, moreLabels)),
	}
	Collect(m.plain.Collect)
	Collect(m.inView.Collect)
	return m
}

// With returns a series. The view may be empty.
func (m ByZone[Series]) With(zone, view string, moreLabels ...string) Series {
	if view == "" {
		return m.plain.WithLabelValues(append([]string{zone}, moreLabels...)...)
	}
	return m.inView.WithLabelValues(append([]string{zone, view}, moreLabels...)...)
}

// ZoneCounter registers a counter.
func (s Subsystem) ZoneCounter(name, help string, moreLabels ...string) ByZone[prometheus.Counter] {
	return newByZone(moreLabels, func(labels []string) vector[prometheus.Counter] {
		return s.keep(name, prometheus.NewCounterVec(prometheus.CounterOpts(s.opts(name, help)), labels))
	})
}

// ZoneSeconds registers a histogram of durations, with CoreDNS's usual buckets.
func (s Subsystem) ZoneSeconds(name, help string) ByZone[prometheus.Observer] {
	return newByZone(nil, func(labels []string) vector[prometheus.Observer] {
		return prometheus.NewHistogramVec(s.secondsOpts(name, help), labels)
	})
}

// ZoneGauge describes a gauge whose values a function of Collect yields.
type ZoneGauge struct {
	plain  *prometheus.Desc
	inView *prometheus.Desc
}

// ZoneGauge returns the description of a gauge.
func (s Subsystem) ZoneGauge(name, help string, moreLabels ...string) ZoneGauge {
	fullName := prometheus.BuildFQName(plugin.Namespace, string(s), name)
	return ZoneGauge{
		plain:  prometheus.NewDesc(fullName, help, slices.Concat(plainLabels, moreLabels), nil),
		inView: prometheus.NewDesc(fullName, help, slices.Concat(viewLabels, moreLabels), nil),
	}
}

// Sample returns one value of the gauge. The view may be empty.
func (g ZoneGauge) Sample(zone, view string, value float64, moreLabels ...string) prometheus.Metric {
	if view == "" {
		labels := append([]string{zone}, moreLabels...)
		return prometheus.MustNewConstMetric(g.plain, prometheus.GaugeValue, value, labels...)
	}
	labels := append([]string{zone, view}, moreLabels...)
	return prometheus.MustNewConstMetric(g.inView, prometheus.GaugeValue, value, labels...)
}
