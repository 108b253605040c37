//go:build linux

package main

import (
	"fmt"
	"log"
	"path/filepath"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

// An importCase is a table of some size, with what was measured of importing it and of serving it.
type importCase struct {
	numbers int
	file    string

	importSeconds   measure.Samples // The import goes into an empty zone.
	importPeakMB    measure.Samples
	reimportSeconds measure.Samples // The zone has all of the numbers already.
	inBlockSeconds  measure.Samples // A block covers all of the numbers.
	tableSeconds    measure.Samples // The server starts with the file as a number table.
	tablePeakMB     measure.Samples
}

// importing measures waypost import beside BIND's loading of a zone file, and how both
// an import and a table grow with their size.
func (b *bench) importing() string {
	smaller := b.newImportCase(max(1, *numbers/growth))
	larger := b.newImportCase(*numbers)
	blockFile := b.file(func(line lineWriter) {
		line("number,uri")
		line("+4206*,sip:{number}@block.example.net")
	})

	var bindSeconds measure.Samples
	for range slowRounds() {
		b.syncDisks()
		bind := b.server("BIND", *numbers).asBIND("", "type primary;")
		bindSeconds.Add(bind.launch())
		bind.Kill()

		for _, c := range []*importCase{smaller, larger} {
			b.measureImports(c, blockFile)
			b.measureTable(c)
		}
	}
	return importReport(smaller, larger, bindSeconds)
}

func (b *bench) newImportCase(count int) *importCase {
	return &importCase{numbers: count, file: b.tableFile(count)}
}

func (b *bench) measureImports(c *importCase, blockFile string) {
	s := b.startEmptyZone(c.numbers)
	c.importSeconds.Add(b.runImport(s, c.file))
	c.importPeakMB.Add(s.memory().peakMB)
	c.reimportSeconds.Add(b.runImport(s, c.file))
	s.Kill()

	s = b.startEmptyZone(c.numbers)
	c.inBlockSeconds.Add(b.runImport(s, c.file, blockFile))
	s.Kill()
}

func (b *bench) measureTable(c *importCase) {
	s := b.tableServer(c.file, c.numbers)
	c.tableSeconds.Add(s.launch())
	s.checkAnswers()
	c.tablePeakMB.Add(s.memory().peakMB)
	s.Kill()
}

// startEmptyZone starts a server with no numbers, into which a count of them is to be imported.
func (b *bench) startEmptyZone(count int) *subject {
	s := b.server("Waypost", 0).asWaypost(b.binary, lab.Primary(origin, "enum {\nblocks\n}"))
	s.numbers = count
	s.Command = measure.Pin(measure.ServerCore, s.Command...)
	s.Start()
	return s
}

// waypost returns the path of that command, which must be beside the server's binary.
func (b *bench) waypost() string { return filepath.Join(filepath.Dir(b.binary), "waypost") }

// runImport returns the seconds that waypost import takes for some files.
func (b *bench) runImport(s *subject, files ...string) float64 {
	command := measure.Pin(measure.ClientCore, b.waypost(), "import", "--server", s.Addr, "--key", "lab.key")

	start := time.Now()
	out := lab.Command{Dir: s.Dir}.Run(b, append(command, files...)...)
	took := time.Since(start)

	log.Printf("after %s: %s", took.Round(time.Millisecond), out)
	s.checkAnswers()
	return took.Seconds()
}

func importReport(smaller, larger *importCase, bindSeconds measure.Samples) string {
	var report table
	report.ratios()
	toBIND := fmt.Sprintf("time of an import, to BIND's load of %.1f s", bindSeconds.Median())
	report.ratio(toBIND, larger.importSeconds.RatioTo(bindSeconds))
	report.ratio("the same inside a block", larger.inBlockSeconds.RatioTo(bindSeconds))

	report.growthHeader(smaller.numbers, larger.numbers)
	row := func(name, format string, ofSmaller, ofLarger measure.Samples) {
		report.row("%s | "+format+" | "+format+" | %.1f",
			name, ofSmaller.Median(), ofLarger.Median(), ofLarger.RatioTo(ofSmaller))
	}
	row("import", "%.1f s", smaller.importSeconds, larger.importSeconds)
	row("the same import again", "%.1f s", smaller.reimportSeconds, larger.reimportSeconds)
	row("import inside a block", "%.1f s", smaller.inBlockSeconds, larger.inBlockSeconds)
	row("the server's peak in an import", "%.0f MB", smaller.importPeakMB, larger.importPeakMB)
	row("start from a table", "%.1f s", smaller.tableSeconds, larger.tableSeconds)
	row("the peak with a table", "%.0f MB", smaller.tablePeakMB, larger.tablePeakMB)
	return report.String()
}
