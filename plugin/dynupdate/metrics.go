package dynupdate

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

const subsystem = metric.Subsystem(pluginName)

// The handlers count these.
var (
	updatesTotal = subsystem.ZoneCounter("updates_total",
		"UPDATE requests, by the rcode of the reply.", "rcode")
	transfersTotal = subsystem.ZoneCounter("transfers_total",
		"Outgoing transfers, by their form.", "kind")
	notifiesTotal = subsystem.ZoneCounter("notifies_total",
		"NOTIFY messages to a secondary.", "result")
)

// The zones report these, through prometheusMetrics.
var (
	changesTotal = subsystem.ZoneCounter("changes_total",
		"Changes of the zone.")
	notifyFailuresTotal = subsystem.ZoneCounter("notify_failures_total",
		"Rounds of NOTIFY that some secondary did not accept.")
	storageErrorsTotal = subsystem.ZoneCounter("storage_errors_total",
		"Commits and checkpoints that failed.")
	editsTotal = subsystem.ZoneCounter("edits_total",
		"Edits of the zone file, by their outcome.", "result")
	editConflictsTotal = subsystem.ZoneCounter("edit_conflicts_total",
		"RRsets that both an edit and an update changed.")
	refreshesTotal = subsystem.ZoneCounter("refreshes_total",
		"Exchanges of a secondary with its primaries, by their outcome.", "result")
	signingErrorsTotal = subsystem.ZoneCounter("signing_errors_total",
		"Rounds of timed DNSSEC work that failed.")

	commitSeconds = subsystem.ZoneSeconds("commit_duration_seconds",
		"The time to make one batch of updates durable.")
	checkpointSeconds = subsystem.ZoneSeconds("checkpoint_duration_seconds",
		"The time to write a checkpoint and trim the history.")
)

// prometheusMetrics implements livezone.Metrics.
type prometheusMetrics struct{}

func (prometheusMetrics) Committed(l livezone.Label, commit authority.Commit) {
	changesTotal.With(l.Zone, l.View).Add(float64(commit.Changes))
	// The time for a whole zone says nothing about the wait of an update.
	if !commit.Whole {
		commitSeconds.With(l.Zone, l.View).Observe(commit.Took.Seconds())
	}
}

func (prometheusMetrics) Checkpointed(l livezone.Label, took time.Duration) {
	checkpointSeconds.With(l.Zone, l.View).Observe(took.Seconds())
}

func (prometheusMetrics) StorageFailed(l livezone.Label) {
	storageErrorsTotal.With(l.Zone, l.View).Inc()
}

func (prometheusMetrics) EditMerged(l livezone.Label, conflicts int) {
	editsTotal.With(l.Zone, l.View, "success").Inc()
	editConflictsTotal.With(l.Zone, l.View).Add(float64(conflicts))
}

func (prometheusMetrics) EditFailed(l livezone.Label) {
	editsTotal.With(l.Zone, l.View, "failure").Inc()
}

func (prometheusMetrics) Refreshed(l livezone.Label, kind xfr.Kind) {
	refreshesTotal.With(l.Zone, l.View, string(kind)).Inc()
}

func (prometheusMetrics) RefreshFailed(l livezone.Label) {
	refreshesTotal.With(l.Zone, l.View, "failure").Inc()
}

func (prometheusMetrics) NotifyFailed(l livezone.Label) {
	notifyFailuresTotal.With(l.Zone, l.View).Inc()
}

func (prometheusMetrics) SigningFailed(l livezone.Label) {
	signingErrorsTotal.With(l.Zone, l.View).Inc()
}

// countRequest counts one for a zone, with its outcome.
func countRequest(counter metric.ByZone[prometheus.Counter], member *livezone.Member, outcome string) {
	l := member.Label()
	counter.With(l.Zone, l.View, outcome).Inc()
}
