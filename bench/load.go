//go:build linux

package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/lab"
)

// slowRounds is the most runs of a measurement that loads a zone.
const slowRounds = 3

// field is the servers of the main comparison.
type field struct {
	ours, ordinary, small, table               *subject
	bind, knot, nsd                            *subject
	stockFile, stockUpdates, ceiling           *subject
	restarts, replays, bindStarts, bindFromRaw samples // seconds
}

// load measures one server at a time under queries and updates.
func (b *bench) load() string {
	stock, tiny := b.stock(), max(1, *small/growth)
	f := field{
		ours: b.primary("Waypost", *numbers).begin(), table: b.table(b.tableFile(*numbers), *numbers).begin(),
		small: b.primary(fmt.Sprintf("Waypost, %d numbers", *small), *small).begin(),
		bind:  b.server("BIND", *numbers).named("", takesUpdates).begin(),
		knot:  b.server("Knot", *numbers).knot().begin(), nsd: b.server("NSD", *numbers).nsd().begin(),
		stockFile: b.server("CoreDNS file", *numbers), stockUpdates: b.server(fmt.Sprintf("CoreDNS dynupdate, %d numbers", tiny), tiny),
		ceiling: b.server("CoreDNS whoami", 0),
	}
	f.ordinary = f.ours.ordinaryListener("Waypost, ordinary listener")
	f.stockFile.CoreDNS(stock, lab.Block(origin, "file "+origin+"zone {\nreload 0\n}"))
	f.stockUpdates.CoreDNS(stock, lab.Primary(origin))
	f.ceiling.CoreDNS(b.binary, lab.Block(origin, "whoami"))
	for _, s := range []*subject{f.stockFile, f.stockUpdates, f.ceiling} {
		s.begin()
	}

	queries := b.queryFile(*numbers)
	for range *rounds * *seconds {
		for _, s := range f.answering() {
			s.measureQueries(queries)
		}
	}
	f.stockFile.Kill() // for its collector's sake
	for range *rounds {
		for _, atOnce := range []int{1, inFlight} {
			b.measureUpdates(atOnce, f.small, f.ours, f.bind, f.knot, f.stockUpdates)
			b.measureUpdates(atOnce, f.ordinary) // which has had those updates
		}
		f.knot.measureBulk() // which takes seconds
		for range bulkRuns {
			f.ours.measureBulk()
			f.bind.measureBulk()
		}
	}
	b.restarts(&f)
	b.charts["performance.svg"] = f.chart()
	return f.report(b)
}

func (f *field) answering() []*subject {
	return []*subject{f.table, f.knot, f.ours, f.nsd, f.bind, f.ordinary, f.ceiling, f.stockFile}
}

func (f *field) large() []*subject { return []*subject{f.ours, f.bind, f.knot} }

func (f *field) updating() []*subject {
	return []*subject{f.ours, f.ordinary, f.small, f.bind, f.knot, f.stockUpdates}
}

// restarts has ours come back from a new database, and from the one that the updates have left.
func (b *bench) restarts(f *field) {
	text, raw := b.server("BIND from text", *numbers).named("", "type primary;"), b.server("BIND from raw", *numbers).named("", "type primary; masterfile-format raw;")
	lab.Command{Dir: raw.Dir}.Run(b, "named-compilezone", "-i", "none", "-F", "raw", "-o", "raw", origin, origin+"zone")
	lab.Command{Dir: raw.Dir}.Run(b, "mv", "raw", origin+"zone")
	lab.Command{}.Run(b, "sync")
	fresh := b.primary("Waypost from its database", *numbers)
	fresh.launch()
	for range min(*rounds, slowRounds) {
		f.replays, f.restarts = append(f.replays, f.ours.crash()), append(f.restarts, fresh.crash())
		f.bindStarts = append(f.bindStarts, text.launch())
		text.Kill()
		f.bindFromRaw = append(f.bindFromRaw, raw.launch())
		raw.Kill()
	}
}

func (f *field) byRate() []*subject {
	return slices.SortedFunc(slices.Values(f.answering()), func(a, b *subject) int { return int(b.perCPU.median() - a.perCPU.median()) })
}

func (f *field) chart() string {
	return barChart(
		panel{"Queries for each second of CPU time", f.byRate(), func(s *subject) float64 { return s.perCPU.median() }},
		panel{"Durable updates a second, 64 in flight", f.updating(), func(s *subject) float64 { return s.updates.median() }},
		panel{"Megabytes under load; less is better", []*subject{f.table, f.ours, f.bind, f.knot, f.nsd, f.stockFile}, func(s *subject) float64 { return s.loaded }},
	)
}

func (f *field) report(t lab.T) string {
	var report table
	ours, bind := f.ours, f.bind
	ours.loaded = max(ours.loaded, f.ordinary.loaded)
	report.targets()
	report.atLeast("queries a CPU second, to the best of Knot, NSD and BIND", 1, min(ours.perCPU.over(f.knot.perCPU), ours.perCPU.over(f.nsd.perCPU), ours.perCPU.over(bind.perCPU)))
	report.atLeast("updates a second with 64 in flight, to BIND's", 5, ours.updates.over(bind.updates))
	report.atLeast("the same, one at a time", 0.8, ours.serialUpdates.over(bind.serialUpdates))
	report.atMost("time of one update with 2,000 adds, to BIND's", 0.5, ours.adds.over(bind.adds))
	report.atMost("the same with 2,000 deletes", 0.5, ours.deletes.over(bind.deletes))
	report.atMost("memory at rest, to BIND's", 0.6, ours.atRest/bind.atRest)
	report.atMost("memory under load, to BIND's", 0.6, ours.loaded/bind.loaded)
	report.atMost("restart from the database, to BIND's start from text", 0.25, f.restarts.over(f.bindStarts))
	report.atMost("the same with the updates of these runs to replay", 0.25, f.replays.over(f.bindStarts))
	report.atMost("cost of an update, large zone to small, one at a time", 2, f.small.serialUpdates.over(ours.serialUpdates))
	report.atMost("the same with 64 in flight", 2, f.small.updates.over(ours.updates))
	report.atLeast("queries a second on the ordinary listener, to `whoami`'s", 0.8, f.ordinary.queries.over(f.ceiling.queries))
	report.print("\n![Queries, updates and memory](performance.svg)\n")

	report.header("server | queries a CPU second | queries a second")
	for _, s := range f.byRate() {
		report.row("%s | %s | %s", s.name, s.perCPU, s.queries)
	}
	report.header("server | updates a second, one at a time | with 64 in flight | slowest of those")
	for _, s := range f.updating() {
		report.row("%s | %s | %s | %.0f ms", s.name, s.serialUpdates, s.updates, s.worstUpdate)
	}
	report.header("server | ms for 2,000 adds | for 2,000 deletes")
	for _, s := range f.large() {
		report.row("%s | %s | %s", s.name, s.adds.spread(1), s.deletes.spread(1))
	}
	report.header("server | MB at rest | under load | at the peak of its start | first start")
	for _, s := range []*subject{ours, f.table, bind, f.knot, f.nsd, f.stockFile} {
		report.row("%s | %.0f | %.0f | %.0f | %.1f s", s.name, s.atRest, s.loaded, s.peak, s.start)
	}
	report.header("start | seconds to the first answer")
	report.row("Waypost from its database, after SIGKILL | %s", f.restarts.spread(1))
	report.row("the same after the updates | %s", f.replays.spread(1))
	report.row("BIND from text | %s", f.bindStarts.spread(1))
	report.row("BIND from its raw format | %s", f.bindFromRaw.spread(1))

	var versions []string
	for _, command := range [][]string{{"named", "-v"}, {"knotd", "-V"}, {"nsd", "-v"}} {
		line, _, _ := strings.Cut(lab.Command{}.Run(t, command...), "\n")
		line, _, _ = strings.Cut(line, " <")
		versions = append(versions, line)
	}
	report.print("\nPeers: %s.\n", strings.Join(versions, "; "))
	return report.String()
}
