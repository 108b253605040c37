//go:build linux

package main

import (
	"fmt"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

// A comparison is the servers of the main experiment, and the times of their restarts.
type comparison struct {
	// ours has the large zone, and is asked at its express listener.
	ours *subject
	// ordinary is the same process, at CoreDNS's own listener.
	ordinary *subject
	// small has the small zone, and table has the large zone's numbers in a CSV file.
	small *subject
	table *subject

	bind *subject
	knot *subject
	nsd  *subject

	// stockFile and stockUpdates are CoreDNS's own file and dynupdate.
	stockFile    *subject
	stockUpdates *subject
	// whoami does next to nothing for a query, so no plugin can be faster on CoreDNS's listener.
	whoami *subject

	restartSeconds  measure.Samples // Ours starts from a new database.
	replaySeconds   measure.Samples // Ours starts from the database that the updates have left.
	bindTextSeconds measure.Samples // BIND starts from a zone file.
	bindRawSeconds  measure.Samples // BIND starts from its raw format.
}

// load measures one server at a time under queries and updates.
func (b *bench) load() string {
	c := b.startComparison()

	queries := b.queryFile(*numbers)
	for range *rounds * *seconds {
		for _, s := range c.queried() {
			s.measureQueries(queries)
		}
	}
	// Its garbage collector would take time from the other servers.
	c.stockFile.Kill()

	for range *rounds {
		b.measureUpdateRound(c)
	}
	b.measureRestarts(c)

	b.charts["performance.svg"] = c.chart()
	return c.report(b)
}

func (b *bench) startComparison() *comparison {
	stock := b.buildStockCoreDNS()
	c := &comparison{
		ours:  b.primary("Waypost", *numbers).begin(),
		table: b.tableServer(b.tableFile(*numbers), *numbers).begin(),
		small: b.primary(fmt.Sprintf("Waypost, %d numbers", *small), *small).begin(),
		bind:  b.server("BIND", *numbers).asBIND("", takesUpdates).begin(),
		knot:  b.server("Knot", *numbers).asKnot().begin(),
		nsd:   b.server("NSD", *numbers).asNSD().begin(),
	}
	c.ordinary = c.ours.atOrdinaryListener("Waypost, ordinary listener")

	c.stockFile = b.server("CoreDNS file", *numbers)
	c.stockFile.CoreDNS(stock, lab.Block(origin, "file "+zoneFileName+" {\nreload 0\n}"))
	// The stock dynupdate writes the whole zone for each update, so it gets a tiny one.
	tiny := max(1, *small/growth)
	c.stockUpdates = b.server(fmt.Sprintf("CoreDNS dynupdate, %d numbers", tiny), tiny)
	c.stockUpdates.CoreDNS(stock, lab.Primary(origin))
	c.whoami = b.server("CoreDNS whoami", 0)
	c.whoami.CoreDNS(b.binary, lab.Block(origin, "whoami"))
	for _, s := range []*subject{c.stockFile, c.stockUpdates, c.whoami} {
		s.begin()
	}
	return c
}

// queried returns the servers whose queries are measured, in the order of their turns.
func (c *comparison) queried() []*subject {
	return []*subject{c.table, c.knot, c.ours, c.nsd, c.bind, c.ordinary, c.whoami, c.stockFile}
}

// updated returns the servers whose updates are measured, in the order of the report.
func (c *comparison) updated() []*subject {
	return []*subject{c.ours, c.ordinary, c.small, c.bind, c.knot, c.stockUpdates}
}

func (b *bench) measureUpdateRound(c *comparison) {
	for _, atOnce := range []int{1, inFlight} {
		b.measureUpdates(atOnce, c.small, c.ours, c.bind, c.knot, c.stockUpdates)
		// This process has just had those updates at its other listener, so it needs new ones.
		b.measureUpdates(atOnce, c.ordinary)
	}

	// Knot takes seconds for a large update, so it gets only one run.
	c.knot.measureBulk()
	for range bulkRuns {
		c.ours.measureBulk()
		c.bind.measureBulk()
	}
}

// measureRestarts times how ours comes back after SIGKILL, and how BIND starts.
func (b *bench) measureRestarts(c *comparison) {
	text := b.server("BIND from text", *numbers).asBIND("", "type primary;")
	raw := b.server("BIND from raw", *numbers).asBIND("", "type primary; masterfile-format raw;")
	inRawDir := lab.Command{Dir: raw.Dir}
	inRawDir.Run(b, "named-compilezone", "-i", "none", "-F", "raw", "-o", "raw", origin, zoneFileName)
	inRawDir.Run(b, "mv", "raw", zoneFileName)
	b.syncDisks()
	fresh := b.primary("Waypost from its database", *numbers)
	fresh.launch()

	for range slowRounds() {
		c.replaySeconds.Add(c.ours.killAndRestart())
		c.restartSeconds.Add(fresh.killAndRestart())
		c.bindTextSeconds.Add(text.launch())
		text.Kill()
		c.bindRawSeconds.Add(raw.launch())
		raw.Kill()
	}
}
