package dynupdate

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

const metrics = metric.Subsystem(pluginName)

var (
	updates        = metrics.Counter("updates_total", "UPDATE requests, by the rcode of the reply.", "zone", "rcode")
	changes        = metrics.Counter("changes_total", "Changes of the zone.", "zone")
	transfers      = metrics.Counter("transfers_total", "Outgoing transfers, by their form.", "zone", "kind")
	notifyFailures = metrics.Counter("notify_failures_total", "Rounds of NOTIFY that some secondary did not accept.", "zone")
	storageErrors  = metrics.Counter("storage_errors_total", "Commits and checkpoints that failed.", "zone")
	edits          = metrics.Counter("edits_total", "Edits of the zone file, by their outcome.", "zone", "result")
	editConflicts  = metrics.Counter("edit_conflicts_total", "RRsets that both an edit and an update changed.", "zone")
	refreshes      = metrics.Counter("refreshes_total", "Exchanges of a secondary with its primaries, by their outcome.", "zone", "result")
	notifies       = metrics.Counter("notifies_total", "NOTIFY messages to a secondary.", "zone", "result")
	signingErrors  = metrics.Counter("signing_errors_total", "Rounds of timed DNSSEC work that failed.", "zone")

	signatureExpiry = metrics.Gauge("signature_expiry_timestamp_seconds", "When the first signature of the zone expires.", "zone")
	fileStale       = metrics.Gauge("file_stale", "1 while the zone file has an edit that is not merged.", "zone")
	expiry          = metrics.Gauge("expiry_timestamp_seconds", "When a secondary's copy runs out.", "zone")
	serial          = metrics.Gauge("serial", "The serial of the zone's SOA.", "zone")
	records         = metrics.Gauge("records", "Records in the zone.", "zone")
	zoneBytes       = metrics.Gauge("bytes", "The size of the zone in uncompressed wire format.", "zone")
	historyBytes    = metrics.Gauge("history_bytes", "The size of the history that IXFR is served from.", "zone")

	commitSeconds     = metrics.Seconds("commit_duration_seconds", "The time to make one batch of updates durable.", "zone")
	checkpointSeconds = metrics.Seconds("checkpoint_duration_seconds", "The time to write a checkpoint and trim the history.", "zone")
)

func reportZone(name string, z *zone.Snapshot, history journal.Stats) {
	serial.WithLabelValues(name).Set(float64(z.Serial()))
	records.WithLabelValues(name).Set(float64(z.Size().Records))
	zoneBytes.WithLabelValues(name).Set(float64(z.Size().Bytes))
	historyBytes.WithLabelValues(name).Set(float64(history.HistoryBytes))
}

// forgetRole drops the gauges that only some stanzas have.
func forgetRole(name string) {
	fileStale.DeleteLabelValues(name)
	expiry.DeleteLabelValues(name)
	signatureExpiry.DeleteLabelValues(name)
}

func forgetZone(name string) {
	forgetRole(name)
	for _, gauge := range []*prometheus.GaugeVec{serial, records, zoneBytes, historyBytes} {
		gauge.DeleteLabelValues(name)
	}
}
