//go:build linux

package main

import (
	"fmt"
	"log"
	"path/filepath"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

// importing measures waypost import beside BIND's loading of a zone file, and how both
// an import and a table grow with their size.
func (b *bench) importing() string {
	sizes := []int{max(1, *numbers/growth), *numbers}
	files := []string{b.tableFile(sizes[0]), b.tableFile(sizes[1])}
	block := b.file(func(line lines) { line("number,uri\n+4206*,sip:{number}@block.example.net") })
	var (
		bind                                              samples
		imports, again, ported, importMB, tables, tableMB [2]samples
	)
	for range min(*rounds, slowRounds) {
		lab.Command{}.Run(b, "sync")
		named := b.server("BIND", *numbers).named("", "type primary;")
		bind = append(bind, named.launch())
		named.Kill()

		for i, size := range sizes {
			live := b.emptyZone(size)
			imports[i] = append(imports[i], b.runImport(live, files[i]))
			_, peak := live.memory()
			importMB[i] = append(importMB[i], peak)
			again[i] = append(again[i], b.runImport(live, files[i]))
			live.Kill()

			live = b.emptyZone(size)
			ported[i] = append(ported[i], b.runImport(live, files[i], block))
			live.Kill()

			served := b.table(files[i], size)
			tables[i] = append(tables[i], served.launch())
			served.checkAnswers()
			_, peak = served.memory()
			tableMB[i] = append(tableMB[i], peak)
			served.Kill()
		}
	}

	var report table
	report.targets()
	report.atMost(fmt.Sprintf("time of an import, to BIND's load of %.1f s", bind.median()), 3, imports[1].over(bind))
	report.atMost("the same inside a block", 3, ported[1].over(bind))
	report.header(fmt.Sprintf("measure | %d numbers | %d numbers | ratio", sizes[0], sizes[1]))
	for _, row := range []struct {
		name, format string
		of           [2]samples
	}{
		{"import", "%.1f s", imports}, {"the same import again", "%.1f s", again}, {"import inside a block", "%.1f s", ported},
		{"the server's peak in an import", "%.0f MB", importMB}, {"start from a table", "%.1f s", tables}, {"the peak with a table", "%.0f MB", tableMB},
	} {
		report.row("%s | "+row.format+" | "+row.format+" | %.1f", row.name, row.of[0].median(), row.of[1].median(), row.of[1].over(row.of[0]))
	}
	return report.String()
}

// emptyZone is to get a count of numbers.
func (b *bench) emptyZone(count int) *subject {
	s := b.server("Waypost", 0).waypost(b.binary, lab.Primary(origin, "enum {\nblocks\n}"))
	s.numbers, s.Command = count, on(serverCore, s.Command...)
	s.Start()
	return s
}

// runImport returns seconds. The command is beside the server's binary.
func (b *bench) runImport(s *subject, files ...string) float64 {
	command := on(clientCore, filepath.Join(filepath.Dir(b.binary), "waypost"), "import", "--server", s.Addr, "--key", "lab.key")
	start := time.Now()
	out := lab.Command{Dir: s.Dir}.Run(b, append(command, files...)...)
	took := time.Since(start)
	log.Printf("after %s: %s", took.Round(time.Millisecond), out)
	s.checkAnswers()
	return took.Seconds()
}
