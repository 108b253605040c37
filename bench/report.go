package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/lab"
)

func (s samples) String() string {
	return fmt.Sprintf("%.0f (%.0f to %.0f)", s.median(), slices.Min(s), slices.Max(s))
}

func (all subjects) report(t lab.T) string {
	var b strings.Builder
	row := func(format string, args ...any) { fmt.Fprintf(&b, "| "+format+" |\n", args...) }
	ours, bind := all.ours, all.bind

	fmt.Fprintf(&b, "\n%d numbers, beside %s\n", *numbers, lab.Command{}.Run(t, "named", "-v"))
	row("measure | target | result")
	row("--- | --- | ---")
	row("memory at rest, to BIND's | at most 0.6 | %.2f", ours.atRest/bind.atRest)
	row("memory under load, to BIND's | at most 0.6 | %.2f", ours.loaded/bind.loaded)
	row("queries a second, to `whoami`'s | at least 0.8 | %.2f", ours.queries.over(all.ceiling.queries))
	row("cost of an update, large zone to small, one at a time | within 2 | %.2f", all.oursSmall.serialUpdates.over(ours.serialUpdates))
	row("the same with 64 in flight | within 2 | %.2f", all.oursSmall.updates.over(ours.updates))

	b.WriteString("\n")
	row("server | queries a second | MB at rest | MB under load | MB at the peak | start from text")
	row("--- | --- | --- | --- | --- | ---")
	for _, s := range []*subject{ours, all.table, bind} {
		row("%s | %s | %.0f | %.0f | %.0f | %.1f s", s.name, s.queries, s.atRest, s.loaded, s.peak, s.start.Seconds())
	}
	row("%s | %s | %.0f | %.0f | | ", all.ceiling.name, all.ceiling.queries, all.ceiling.atRest, all.ceiling.loaded)

	b.WriteString("\n")
	row("server | updates a second, one at a time | with 64 in flight | slowest of those")
	row("--- | --- | --- | ---")
	for _, s := range []*subject{all.oursSmall, ours, bind} {
		row("%s | %s | %s | %.0f ms", s.name, s.serialUpdates, s.updates, s.worstUpdate)
	}
	fmt.Fprintf(&b, "\nAfter SIGKILL, dynupdate answered from its database in %.1f s.\n", ours.restart.Seconds())
	return b.String()
}
