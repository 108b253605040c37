//go:build linux

package main

import (
	"github.com/waypost-dns/waypost/bench/measure"
)

// scale compares the large zone with one of ten times its size.
func (b *bench) scale() string {
	usual := b.primary("Waypost", *numbers).begin()
	huge := b.primary("Waypost, ten times the size", *numbers*growth).begin()

	usualQueries := b.queryFile(usual.numbers)
	hugeQueries := b.queryFile(huge.numbers)
	for range *seconds {
		usual.measureQueries(usualQueries)
		huge.measureQueries(hugeQueries)
	}
	for range slowRounds() {
		b.measureUpdates(inFlight, usual, huge)
	}
	usualRestart := usual.killAndRestart()
	hugeRestart := huge.killAndRestart()

	var report table
	report.growthHeader(usual.numbers, huge.numbers)
	row := func(name, format string, ofUsual, ofHuge float64) {
		report.row("%s | "+format+" | "+format+" | %.1f", name, ofUsual, ofHuge, ofHuge/ofUsual)
	}
	row("first start, from text", "%.1f s", usual.startSeconds, huge.startSeconds)
	row("restart after the updates and SIGKILL", "%.1f s", usualRestart, hugeRestart)
	row("memory at rest", "%.0f MB", usual.restingMB, huge.restingMB)
	row("memory under load", "%.0f MB", usual.loadedMB, huge.loadedMB)
	row("memory at the peak of the first start", "%.0f MB", usual.startPeakMB, huge.startPeakMB)
	row("CPU time of a query", "%.1f µs", microsEach(usual.queriesPerCPU), microsEach(huge.queriesPerCPU))
	row("time of an update, 64 in flight", "%.0f µs", microsEach(usual.updateRate), microsEach(huge.updateRate))
	return report.String()
}

// microsEach returns the microseconds that one request takes, at the median of some rates.
func microsEach(perSecond measure.Samples) float64 { return 1e6 / perSecond.Median() }
