package mirrorselect

import (
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const subsystem = metric.Subsystem(pluginName)

var (
	answersTotal = subsystem.Counter("answers_total",
		"Answers with several addresses, by what was done to them.", "result")
	probesTotal = subsystem.Counter("probes_total",
		"Probes sent, by their kind and result.", "kind", "result")
	targets = subsystem.Gauge("targets",
		"Addresses that have a score, or wait for one.").WithLabelValues()
	forgottenTotal = subsystem.Counter("targets_forgotten_total",
		"Scores dropped, because they were idle or because the table was full.", "cause")
	refusedTotal = subsystem.Counter("targets_refused_total",
		"Times that an address went without a score, because too many names share it.").WithLabelValues()
	downloadBytesTotal = subsystem.Counter("download_bytes_total",
		"Bytes of bodies that probes have read.").WithLabelValues()
	overBudgetTotal = subsystem.Counter("downloads_over_budget_total",
		"Downloads left out, because the budget was spent.").WithLabelValues()

	selectedAnswers   = answersTotal.WithLabelValues("selected")
	reorderedAnswers  = answersTotal.WithLabelValues("reordered")
	unmeasuredAnswers = answersTotal.WithLabelValues("unmeasured")
	noResponseAnswers = answersTotal.WithLabelValues("no_response")
	tooLargeAnswers   = answersTotal.WithLabelValues("too_many")
	withheldAnswers   = answersTotal.WithLabelValues("withheld")
	hintedAnswers     = answersTotal.WithLabelValues("hints")
)

// observer counts what the tables do.
var observer = probe.Observer{
	OnProbe:      countProbe,
	OnDownload:   func(bytes int64) { downloadBytesTotal.Add(float64(bytes)) },
	OnOverBudget: overBudgetTotal.Inc,
	OnResize:     func(by int) { targets.Add(float64(by)) },
	OnForget:     func(cause probe.Cause) { forgottenTotal.WithLabelValues(string(cause)).Inc() },
	OnRefuse:     refusedTotal.Inc,
}

func countProbe(kind probe.Kind, err error) {
	result := "success"
	if err != nil {
		result = "failure"
	}
	probesTotal.WithLabelValues(string(kind), result).Inc()
}
