//go:build linux

package main

import "fmt"

// growth is the ratio of two sizes that are compared.
const growth = 10

// scale runs a zone of ten times the size, once.
func (b *bench) scale() string {
	both := []*subject{b.primary("Waypost", *numbers).begin(), b.primary("Waypost, ten times the size", *numbers*growth).begin()}
	queries := [2]string{b.queryFile(both[0].numbers), b.queryFile(both[1].numbers)}
	for range *seconds {
		for i, s := range both {
			s.measureQueries(queries[i])
		}
	}
	for range min(*rounds, slowRounds) {
		b.measureUpdates(inFlight, both...)
	}
	restarts := [2]float64{both[0].crash(), both[1].crash()}

	var report table
	report.header(fmt.Sprintf("measure | %d numbers | %d numbers | ratio", both[0].numbers, both[1].numbers))
	row := func(name, format string, of func(i int) float64) {
		report.row("%s | "+format+" | "+format+" | %.1f", name, of(0), of(1), of(1)/of(0))
	}
	row("first start, from text", "%.1f s", func(i int) float64 { return both[i].start })
	row("restart after the updates and SIGKILL", "%.1f s", func(i int) float64 { return restarts[i] })
	row("memory at rest", "%.0f MB", func(i int) float64 { return both[i].atRest })
	row("memory under load", "%.0f MB", func(i int) float64 { return both[i].loaded })
	row("memory at the peak of the first start", "%.0f MB", func(i int) float64 { return both[i].peak })
	row("CPU time of a query", "%.1f µs", func(i int) float64 { return 1e6 / both[i].perCPU.median() })
	row("time of an update, 64 in flight", "%.0f µs", func(i int) float64 { return 1e6 / both[i].updates.median() })
	return report.String()
}
