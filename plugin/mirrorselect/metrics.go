package mirrorselect

import (
	"github.com/waypost-dns/waypost/internal/host/metric"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const metrics = metric.Subsystem(pluginName)

var (
	answers = metrics.Counter("answers_total", "Answers with several addresses, by what was done to them.", "result")
	probes  = metrics.Counter("probes_total", "Probes sent, by their kind and result.", "kind", "result")
	targets = metrics.Gauge("targets", "Addresses that have a score, or wait for one.").WithLabelValues()

	selected   = answers.WithLabelValues("selected")
	reordered  = answers.WithLabelValues("reordered")
	unmeasured = answers.WithLabelValues("unmeasured")
	noResponse = answers.WithLabelValues("no_response")
	tooMany    = answers.WithLabelValues("too_many")
)

func countProbe(kind probe.Kind, err error) {
	result := "success"
	if err != nil {
		result = "failure"
	}
	probes.WithLabelValues(string(kind), result).Inc()
}

func countTargets(by int) { targets.Add(float64(by)) }
