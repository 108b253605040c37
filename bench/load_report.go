//go:build linux

package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/lab"
)

// fastestFirst returns the queried servers by their queries for each second of CPU time.
func (c *comparison) fastestFirst() []*subject {
	servers := c.queried()
	slices.SortFunc(servers, func(a, b *subject) int {
		return cmp.Compare(b.queriesPerCPU.Median(), a.queriesPerCPU.Median())
	})
	return servers
}

func (c *comparison) chart() string {
	queries := panel{
		title:   "Queries for each second of CPU time",
		servers: c.fastestFirst(),
		value:   func(s *subject) float64 { return s.queriesPerCPU.Median() },
	}
	updates := panel{
		title:   "Durable updates a second, 64 in flight",
		servers: c.updated(),
		value:   func(s *subject) float64 { return s.updateRate.Median() },
	}
	memory := panel{
		title:   "Megabytes under load; less is better",
		servers: []*subject{c.table, c.ours, c.bind, c.knot, c.nsd, c.stockFile},
		value:   func(s *subject) float64 { return s.loadedMB },
	}
	return barChart(queries, updates, memory)
}

func (c *comparison) report(t lab.T) string {
	// The two are one process, so its memory under load is the larger of theirs.
	c.ours.loadedMB = max(c.ours.loadedMB, c.ordinary.loadedMB)

	var report table
	c.reportTargets(&report)
	report.printf("\n![Queries, updates and memory](performance.svg)\n")
	c.reportRates(&report)
	c.reportMemoryAndStarts(&report)
	report.printf("\nPeers: %s.\n", strings.Join(peerVersions(t), "; "))
	return report.String()
}

func (c *comparison) reportTargets(report *table) {
	ours := c.ours
	bind := c.bind
	toBestPeer := min(
		ours.queriesPerCPU.RatioTo(c.knot.queriesPerCPU),
		ours.queriesPerCPU.RatioTo(c.nsd.queriesPerCPU),
		ours.queriesPerCPU.RatioTo(bind.queriesPerCPU),
	)

	report.ratios()
	report.ratio("queries a CPU second, to the best of Knot, NSD and BIND", toBestPeer)
	report.ratio("updates a second with 64 in flight, to BIND's", ours.updateRate.RatioTo(bind.updateRate))
	report.ratio("the same, one at a time", ours.singleUpdateRate.RatioTo(bind.singleUpdateRate))
	report.ratio("time of one update with 2,000 adds, to BIND's", ours.bulkAddMillis.RatioTo(bind.bulkAddMillis))
	report.ratio("the same with 2,000 deletes", ours.bulkDeleteMillis.RatioTo(bind.bulkDeleteMillis))
	report.ratio("memory at rest, to BIND's", ours.restingMB/bind.restingMB)
	report.ratio("memory under load, to BIND's", ours.loadedMB/bind.loadedMB)
	report.ratio("memory at the peak of the first start, to BIND's", ours.startPeakMB/bind.startPeakMB)
	report.ratio("first start from text, to BIND's", ours.startSeconds/c.bindTextSeconds.Median())
	report.ratio("restart from the database, to BIND's start from text",
		c.restartSeconds.RatioTo(c.bindTextSeconds))
	report.ratio("the same with the updates of these runs to replay",
		c.replaySeconds.RatioTo(c.bindTextSeconds))
	report.ratio("cost of an update, large zone to small, one at a time",
		c.small.singleUpdateRate.RatioTo(ours.singleUpdateRate))
	report.ratio("the same with 64 in flight", c.small.updateRate.RatioTo(ours.updateRate))
	report.ratio("queries a second on the ordinary listener, to `whoami`'s",
		c.ordinary.queryRate.RatioTo(c.whoami.queryRate))
}

func (c *comparison) reportRates(report *table) {
	report.header("server | queries a CPU second | queries a second")
	for _, s := range c.fastestFirst() {
		report.row("%s | %s | %s", s.name, s.queriesPerCPU, s.queryRate)
	}

	report.header("server | updates a second, one at a time | with 64 in flight | slowest of those")
	for _, s := range c.updated() {
		report.row("%s | %s | %s | %.0f ms", s.name, s.singleUpdateRate, s.updateRate, s.slowestUpdateMillis)
	}

	report.header("server | ms for 2,000 adds | for 2,000 deletes")
	for _, s := range []*subject{c.ours, c.bind, c.knot} {
		report.row("%s | %s | %s", s.name, s.bulkAddMillis.Spread(1), s.bulkDeleteMillis.Spread(1))
	}
}

func (c *comparison) reportMemoryAndStarts(report *table) {
	report.header("server | MB at rest | under load | at the peak of its start | first start")
	for _, s := range []*subject{c.ours, c.table, c.bind, c.knot, c.nsd, c.stockFile} {
		report.row("%s | %.0f | %.0f | %.0f | %.1f s", s.name, s.restingMB, s.loadedMB, s.startPeakMB, s.startSeconds)
	}

	report.header("start | seconds to the first answer")
	report.row("Waypost from its database, after SIGKILL | %s", c.restartSeconds.Spread(2))
	report.row("the same after the updates | %s", c.replaySeconds.Spread(2))
	report.row("BIND from text | %s", c.bindTextSeconds.Spread(1))
	report.row("BIND from its raw format | %s", c.bindRawSeconds.Spread(1))
}

// peerVersions returns the name and version of each of the other servers.
func peerVersions(t lab.T) []string {
	var versions []string
	for _, command := range [][]string{{"named", "-v"}, {"knotd", "-V"}, {"nsd", "-v"}} {
		firstLine, _, _ := strings.Cut(lab.Command{}.Run(t, command...), "\n")
		// BIND puts the id of its build after the version, in angle brackets.
		version, _, _ := strings.Cut(firstLine, " <")
		versions = append(versions, version)
	}
	return versions
}
