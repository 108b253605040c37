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

	selectedAnswers   = answersTotal.WithLabelValues("selected")
	reorderedAnswers  = answersTotal.WithLabelValues("reordered")
	unmeasuredAnswers = answersTotal.WithLabelValues("unmeasured")
	noResponseAnswers = answersTotal.WithLabelValues("no_response")
	tooLargeAnswers   = answersTotal.WithLabelValues("too_many")
)

func countProbe(kind probe.Kind, err error) {
	result := "success"
	if err != nil {
		result = "failure"
	}
	probesTotal.WithLabelValues(string(kind), result).Inc()
}

func countTargets(change int) { targets.Add(float64(change)) }
