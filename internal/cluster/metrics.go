package cluster

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/host/metric"
)

const metrics = metric.Subsystem("dynupdate_etcd")

var (
	lagGauge    = metrics.Gauge("lag_seconds", "The time since the zone was last known to have every change in etcd.", "zone")
	stepsBehind = metrics.Gauge("lag_steps", "The steps that the zone lacked when it last looked.", "zone")
	readyGauge  = metrics.Gauge("ready", "1 while the lag is within etcd_max_lag.", "zone")
	haltedGauge = metrics.Gauge("halted", "1 while etcd and a primary's database disagree, which needs the operator.", "zone")
	leaderGauge = metrics.Gauge("leader", "1 while this primary does the zone's work of a role.", "zone", "role")

	conflicts  = metrics.Counter("conflicts_total", "Batches that ran again because another primary came first.", "zone")
	snapshots  = metrics.Counter("snapshots_total", "Snapshots that this primary has written to trim the log.", "zone")
	trimErrors = metrics.Counter("trim_errors_total", "Attempts to trim or compact that failed.", "zone")

	commitSeconds = metrics.Seconds("commit_duration_seconds", "The time for etcd to take one batch.", "zone")
)

func setFlag(gauge *prometheus.GaugeVec, name string, on bool) {
	gauge.WithLabelValues(name).Set(map[bool]float64{true: 1}[on])
}

func (m *Member) report() {
	trimErrors.WithLabelValues(m.name) // so that the first error shows as an increase
	for open := true; open; open = sleep(m.ctx, 250*time.Millisecond) {
		lagGauge.WithLabelValues(m.name).Set(m.Lag().Seconds())
		setFlag(readyGauge, m.name, m.Ready())
	}
}

func forgetMetrics(name string) {
	for _, gauge := range []*prometheus.GaugeVec{lagGauge, stepsBehind, readyGauge, haltedGauge, leaderGauge} {
		gauge.DeletePartialMatch(prometheus.Labels{"zone": name})
	}
}
