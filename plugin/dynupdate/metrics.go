package dynupdate

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const subsystem = metric.Subsystem(pluginName)

// The handlers count these.
var (
	updatesTotal = subsystem.Counter("updates_total",
		"UPDATE requests, by the rcode of the reply.", "zone", "rcode")
	transfersTotal = subsystem.Counter("transfers_total",
		"Outgoing transfers, by their form.", "zone", "kind")
	notifiesTotal = subsystem.Counter("notifies_total",
		"NOTIFY messages to a secondary.", "zone", "result")
)

// The zones report these, through prometheusMetrics.
var (
	changesTotal = subsystem.Counter("changes_total",
		"Changes of the zone.", "zone")
	notifyFailuresTotal = subsystem.Counter("notify_failures_total",
		"Rounds of NOTIFY that some secondary did not accept.", "zone")
	storageErrorsTotal = subsystem.Counter("storage_errors_total",
		"Commits and checkpoints that failed.", "zone")
	editsTotal = subsystem.Counter("edits_total",
		"Edits of the zone file, by their outcome.", "zone", "result")
	editConflictsTotal = subsystem.Counter("edit_conflicts_total",
		"RRsets that both an edit and an update changed.", "zone")
	refreshesTotal = subsystem.Counter("refreshes_total",
		"Exchanges of a secondary with its primaries, by their outcome.", "zone", "result")
	signingErrorsTotal = subsystem.Counter("signing_errors_total",
		"Rounds of timed DNSSEC work that failed.", "zone")

	signatureExpiry = subsystem.Gauge("signature_expiry_timestamp_seconds",
		"When the first signature of the zone expires.", "zone")
	fileStale = subsystem.Gauge("file_stale",
		"1 while the zone file has an edit that is not merged.", "zone")
	copyExpiry = subsystem.Gauge("expiry_timestamp_seconds",
		"When a secondary's copy runs out.", "zone")
	zoneSerial = subsystem.Gauge("serial",
		"The serial of the zone's SOA.", "zone")
	zoneRecords = subsystem.Gauge("records",
		"Records in the zone.", "zone")
	zoneBytes = subsystem.Gauge("bytes",
		"The size of the zone in uncompressed wire format.", "zone")
	historyBytes = subsystem.Gauge("history_bytes",
		"The size of the history that IXFR is served from.", "zone")

	commitSeconds = subsystem.Seconds("commit_duration_seconds",
		"The time to make one batch of updates durable.", "zone")
	checkpointSeconds = subsystem.Seconds("checkpoint_duration_seconds",
		"The time to write a checkpoint and trim the history.", "zone")
)

// prometheusMetrics implements livezone.Metrics.
type prometheusMetrics struct{}

func (prometheusMetrics) SetContent(name string, content *zone.Snapshot, history journal.Stats) {
	zoneSerial.WithLabelValues(name).Set(float64(content.Serial()))
	zoneRecords.WithLabelValues(name).Set(float64(content.Size().Records))
	zoneBytes.WithLabelValues(name).Set(float64(content.Size().Bytes))
	historyBytes.WithLabelValues(name).Set(float64(history.HistoryBytes))
}

func (prometheusMetrics) Committed(name string, commit authority.Commit) {
	changesTotal.WithLabelValues(name).Add(float64(commit.Changes))
	// The time for a whole zone says nothing about the wait of an update.
	if !commit.Whole {
		commitSeconds.WithLabelValues(name).Observe(commit.Took.Seconds())
	}
}

func (prometheusMetrics) Checkpointed(name string, took time.Duration) {
	checkpointSeconds.WithLabelValues(name).Observe(took.Seconds())
}

func (prometheusMetrics) StorageFailed(name string) {
	storageErrorsTotal.WithLabelValues(name).Inc()
}

func (prometheusMetrics) EditMerged(name string, conflicts int) {
	editsTotal.WithLabelValues(name, "success").Inc()
	editConflictsTotal.WithLabelValues(name).Add(float64(conflicts))
}

func (prometheusMetrics) EditFailed(name string) {
	editsTotal.WithLabelValues(name, "failure").Inc()
}

func (prometheusMetrics) SetFileStale(name string, stale bool) {
	fileStale.WithLabelValues(name).Set(metric.Flag(stale))
}

func (prometheusMetrics) Refreshed(name string, kind xfr.Kind) {
	refreshesTotal.WithLabelValues(name, string(kind)).Inc()
}

func (prometheusMetrics) RefreshFailed(name string) {
	refreshesTotal.WithLabelValues(name, "failure").Inc()
}

func (prometheusMetrics) SetExpiry(name string, at time.Time) {
	if at.IsZero() {
		copyExpiry.WithLabelValues(name).Set(0)
		return
	}
	copyExpiry.WithLabelValues(name).Set(float64(at.Unix()))
}

func (prometheusMetrics) NotifyFailed(name string) {
	notifyFailuresTotal.WithLabelValues(name).Inc()
}

func (prometheusMetrics) SigningFailed(name string) {
	signingErrorsTotal.WithLabelValues(name).Inc()
}

func (prometheusMetrics) SetSignatureExpiry(name string, at time.Time) {
	if at.IsZero() {
		signatureExpiry.DeleteLabelValues(name)
		return
	}
	signatureExpiry.WithLabelValues(name).Set(float64(at.Unix()))
}

func (prometheusMetrics) ForgetRole(name string) {
	for _, gauge := range []*prometheus.GaugeVec{fileStale, copyExpiry, signatureExpiry} {
		gauge.DeleteLabelValues(name)
	}
}

func (m prometheusMetrics) Forget(name string) {
	m.ForgetRole(name)
	for _, gauge := range []*prometheus.GaugeVec{zoneSerial, zoneRecords, zoneBytes, historyBytes} {
		gauge.DeleteLabelValues(name)
	}
}
