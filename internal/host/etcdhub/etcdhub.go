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
	return instance.Singleton(inst, func() *cluster.Hub {
		return &cluster.Hub{Log: clog.NewWithPlugin("dynupdate"), Metrics: prometheusMetrics{}}
	})
}

const subsystem = metric.Subsystem("dynupdate_etcd")

var (
	lagSeconds = subsystem.Gauge("lag_seconds",
		"The time since the zone was last known to have every change in etcd.", "zone")
	lagSteps = subsystem.Gauge("lag_steps",
		"The steps that the zone lacked when it last looked.", "zone")
	readyFlag = subsystem.Gauge("ready",
		"1 while the lag is within etcd_max_lag.", "zone")
	haltedFlag = subsystem.Gauge("halted",
		"1 while etcd and a primary's database disagree, which needs the operator.", "zone")
	leaderFlag = subsystem.Gauge("leader",
		"1 while this primary does the zone's work of a role.", "zone", "role")

	conflicts = subsystem.Counter("conflicts_total",
		"Batches that ran again because another primary came first.", "zone")
	snapshots = subsystem.Counter("snapshots_total",
		"Snapshots that this primary has written to trim the log.", "zone")
	trimErrors = subsystem.Counter("trim_errors_total",
		"Attempts to trim or compact that failed.", "zone")

	commitSeconds = subsystem.Seconds("commit_duration_seconds",
		"The time for etcd to take one batch.", "zone")
)

// prometheusMetrics implements cluster.Metrics.
type prometheusMetrics struct{}

func (prometheusMetrics) Started(zone string) {
	// The series starts at 0, so that the first error shows as an increase.
	trimErrors.WithLabelValues(zone)
}

func (prometheusMetrics) Forget(zone string) {
	for _, gauge := range []*prometheus.GaugeVec{lagSeconds, lagSteps, readyFlag, haltedFlag, leaderFlag} {
		gauge.DeletePartialMatch(prometheus.Labels{"zone": zone})
	}
}

func (prometheusMetrics) SetLag(zone string, lag time.Duration, ready bool) {
	lagSeconds.WithLabelValues(zone).Set(lag.Seconds())
	readyFlag.WithLabelValues(zone).Set(metric.Flag(ready))
}

func (prometheusMetrics) SetStepsBehind(zone string, steps uint64) {
	lagSteps.WithLabelValues(zone).Set(float64(steps))
}

func (prometheusMetrics) SetHalted(zone string, halted bool) {
	haltedFlag.WithLabelValues(zone).Set(metric.Flag(halted))
}

func (prometheusMetrics) SetLeading(zone, role string, leading bool) {
	leaderFlag.WithLabelValues(zone, role).Set(metric.Flag(leading))
}

func (prometheusMetrics) Committed(zone string, took time.Duration) {
	commitSeconds.WithLabelValues(zone).Observe(took.Seconds())
}

func (prometheusMetrics) Conflicted(zone string)  { conflicts.WithLabelValues(zone).Inc() }
func (prometheusMetrics) Snapshotted(zone string) { snapshots.WithLabelValues(zone).Inc() }
func (prometheusMetrics) TrimFailed(zone string)  { trimErrors.WithLabelValues(zone).Inc() }
