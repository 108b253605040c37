// Package etcdhub makes the process's one cluster.Hub, which logs and counts as CoreDNS does. The zones
// of dynupdate and the accounts of the portal share it, and so share their connections to etcd.
package etcdhub

import (
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/cluster"
	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/metric"
)

// Of returns the hub, and keeps it for as long as an instance lives.
func Of(inst *instance.Instance) *cluster.Hub {
	hub := instance.Singleton(inst, func() *cluster.Hub {
		return &cluster.Hub{Log: clog.NewWithPlugin("dynupdate"), Metrics: prometheusMetrics{}}
	})
	watchedHub.Put(inst, hub, nil)
	return hub
}

// watchedHub holds the hub whose members the gauges are read off.
var watchedHub instance.Slot[cluster.Hub]

const subsystem = metric.Subsystem("dynupdate_etcd")

var (
	lagSeconds = subsystem.ZoneGauge("lag_seconds",
		"The time since the zone was last known to have every change in etcd.")
	lagSteps = subsystem.ZoneGauge("lag_steps",
		"The steps that the zone lacked when it last looked.")
	readyFlag = subsystem.ZoneGauge("ready",
		"1 while the lag is within etcd_max_lag.")
	haltedFlag = subsystem.ZoneGauge("halted",
		"1 while etcd and a primary's database disagree, which needs the operator.")
	leaderFlag = subsystem.ZoneGauge("leader",
		"1 while this primary does the zone's work of a role.", "role")

	conflicts = subsystem.ZoneCounter("conflicts_total",
		"Batches that ran again because another primary came first.")
	snapshots = subsystem.ZoneCounter("snapshots_total",
		"Snapshots that this primary has written to trim the log.")
	trimErrors = subsystem.ZoneCounter("trim_errors_total",
		"Attempts to trim or compact that failed.")

	commitSeconds = subsystem.ZoneSeconds("commit_duration_seconds",
		"The time for etcd to take one batch.")
)

func init() { metric.Collect(collectGauges) }

func collectGauges(out chan<- prometheus.Metric) {
	hub := watchedHub.Load()
	if hub == nil {
		return
	}
	for l, g := range worstByLabel(hub.Gauges()) {
		out <- lagSeconds.Sample(l.Zone, l.View, g.Lag.Seconds())
		out <- lagSteps.Sample(l.Zone, l.View, float64(g.StepsBehind))
		out <- readyFlag.Sample(l.Zone, l.View, metric.Flag(g.Ready))
		out <- haltedFlag.Sample(l.Zone, l.View, metric.Flag(g.Halted))
		for role, isLeading := range g.Leading {
			out <- leaderFlag.Sample(l.Zone, l.View, metric.Flag(isLeading), role)
		}
	}
}

// worstByLabel merges the gauges of zones that share a label.
func worstByLabel(all []cluster.Gauges) map[cluster.Label]cluster.Gauges {
	worst := make(map[cluster.Label]cluster.Gauges)
	for _, g := range all {
		if other, isShared := worst[g.Label]; isShared {
			g.Lag = max(g.Lag, other.Lag)
			g.StepsBehind = max(g.StepsBehind, other.StepsBehind)
			g.Ready = g.Ready && other.Ready
			g.Halted = g.Halted || other.Halted
			for role, isLeading := range other.Leading {
				g.Leading[role] = g.Leading[role] || isLeading
			}
		}
		worst[g.Label] = g
	}
	return worst
}

// prometheusMetrics implements cluster.Metrics.
type prometheusMetrics struct{}

func (prometheusMetrics) Started(l cluster.Label) {
	// The series starts at 0, so that the first error shows as an increase.
	trimErrors.With(l.Zone, l.View)
}

func (prometheusMetrics) Committed(l cluster.Label, took time.Duration) {
	commitSeconds.With(l.Zone, l.View).Observe(took.Seconds())
}

func (prometheusMetrics) Conflicted(l cluster.Label)  { conflicts.With(l.Zone, l.View).Inc() }
func (prometheusMetrics) Snapshotted(l cluster.Label) { snapshots.With(l.Zone, l.View).Inc() }
func (prometheusMetrics) TrimFailed(l cluster.Label)  { trimErrors.With(l.Zone, l.View).Inc() }
