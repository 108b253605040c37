// Package metric registers Prometheus metrics named coredns_<plugin>_<name>.
package metric

import (
	"github.com/coredns/coredns/plugin"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Subsystem is the middle part of a metric's name, which is as a rule the name of a plugin.
type Subsystem string

func (s Subsystem) opts(name, help string) prometheus.Opts {
	return prometheus.Opts{Namespace: plugin.Namespace, Subsystem: string(s), Name: name, Help: help}
}

// Counter registers a counter.
func (s Subsystem) Counter(name, help string, labels ...string) *prometheus.CounterVec {
	return s.keep(name, promauto.NewCounterVec(prometheus.CounterOpts(s.opts(name, help)), labels))
}

// Gauge registers a gauge.
func (s Subsystem) Gauge(name, help string, labels ...string) *prometheus.GaugeVec {
	return promauto.NewGaugeVec(prometheus.GaugeOpts(s.opts(name, help)), labels)
}

// Seconds registers a histogram of durations, with CoreDNS's usual buckets.
func (s Subsystem) Seconds(name, help string, labels ...string) *prometheus.HistogramVec {
	return promauto.NewHistogramVec(s.secondsOpts(name, help), labels)
}

func (s Subsystem) secondsOpts(name, help string) prometheus.HistogramOpts {
	return prometheus.HistogramOpts{
		Namespace: plugin.Namespace,
		Subsystem: string(s),
		Name:      name,
		Help:      help,
		Buckets:   plugin.TimeBuckets,
	}
}

// Flag returns the value of a gauge that says yes or no.
func Flag(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
