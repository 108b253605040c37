//go:build linux

// Command bench measures Waypost beside BIND, Knot, NSD and stock CoreDNS, for the tables and
// charts of docs/performance.md. It needs Linux, two cores, those servers, BIND's tools, dnsperf
// and taskset. All traffic stays on loopback.
//
// Each entry of parts is one experiment, with a file of its own. The experiments share the input files
// (data.go), the servers (servers.go, subject.go, process.go), the load (dnsperf.go) and the output
// (report.go, chart.go).
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

var (
	coredns = flag.String("coredns", "bin/coredns", "the server binary")
	page    = flag.String("page", "", "the page whose tables and charts to rewrite, unless a flag changes the method")
	only    = flag.String("only", "", "the parts to run, with commas between them")

	numbers     = flag.Int("numbers", 1_000_000, "numbers in the large zone")
	small       = flag.Int("small", 10_000, "numbers in the small zone")
	signed      = flag.Int("signed", 100_000, "numbers in the signed zone")
	portedCount = flag.Int("ported", 100_000_000, "ported numbers of a nation")
	zoneCount   = flag.Int("zones", 10_000, "small zones on one server")
	rounds      = flag.Int("rounds", 5, "runs of each update measurement")
	seconds     = flag.Int("seconds", 6, "length of those; queries get as much time, in runs of one second")
	soak        = flag.Duration("soak", 10*time.Minute, "length of the soak")
)

const (
	// growth is the ratio of two sizes that are compared.
	growth = 10
	// maxSlowRounds is the most runs of a measurement that takes long, as loading a zone does.
	maxSlowRounds = 3
	// timingsPerSecond is how many single requests are timed for each second that the flags give to runs.
	timingsPerSecond = 5
)

func slowRounds() int { return min(*rounds, maxSlowRounds) }

// timingCount returns how often a single request is timed.
func timingCount() int { return *rounds * *seconds * timingsPerSecond }

// halfARun is the time that a server gets to finish what it does after loading, and for which its idle
// latency is measured.
func halfARun() time.Duration { return time.Duration(*seconds) * time.Second / 2 }

// A part is one experiment. Its run returns the Markdown for its section of the page.
type part struct {
	name string
	run  func(*bench) string
}

var parts = []part{
	{"load", (*bench).load},
	{"traffic", (*bench).traffic},
	{"propagation", (*bench).propagation},
	{"scale", (*bench).scale},
	{"ported", (*bench).ported},
	{"unshared", (*bench).unshared},
	{"zones", (*bench).zones},
	{"soak", (*bench).soak},
	{"cluster", (*bench).cluster},
	{"portal", (*bench).portal},
	{"signing", (*bench).signing},
	{"import", (*bench).importing},
}

// A bench is the state of one part while it runs.
type bench struct {
	lab.Program
	// binary is the absolute path of our server.
	binary string
	// zoneFiles has the paths of the zone files written so far, by their count of numbers.
	zoneFiles map[int]string
	// charts has the SVG files that go beside the page.
	charts lab.Files
	// portingFiles counts the files of updates written so far.
	portingFiles uint64
}

func main() {
	flag.Parse()
	log.SetFlags(log.Ltime)
	if !flagsAreInRange() {
		log.Fatalf("the counts must be positive, a zone holds at most %d numbers, and the soak takes at least %d s",
			numberSpace/growth, soakLegs)
	}
	binary, err := filepath.Abs(*coredns)
	if err != nil {
		log.Fatal(err)
	}

	for _, p := range chosenParts() {
		b := &bench{binary: binary, zoneFiles: map[int]string{}, charts: lab.Files{}}
		section := p.run(b)
		b.CleanUp()
		fmt.Printf("\n## %s\n\n%s", p.name, section)
		if *page != "" && !flagsChangeTheMethod() {
			b.rewritePage(p.name, section)
		}
	}
}

func flagsAreInRange() bool {
	countsArePositive := min(*numbers, *small, *signed, *portedCount, *zoneCount, *rounds, *seconds) >= 1
	zonesFit := max(*numbers*growth, *small, *signed) <= numberSpace && *portedCount <= maxPorted
	return countsArePositive && zonesFit && *soak >= soakLegs*time.Second
}

// flagsChangeTheMethod reports whether a size or a length was given, so that the page would no longer
// describe how the results came about.
func flagsChangeTheMethod() bool {
	changed := false
	flag.Visit(func(f *flag.Flag) {
		if !slices.Contains([]string{"coredns", "page", "only"}, f.Name) {
			changed = true
		}
	})
	return changed
}

func chosenParts() []part {
	if *only == "" {
		return parts
	}
	var chosen []part
	for name := range strings.SplitSeq(*only, ",") {
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			log.Fatalf("there is no part %q", name)
		}
		chosen = append(chosen, parts[i])
	}
	return chosen
}

// rewritePage puts a part's section into the page, and its charts beside that.
func (b *bench) rewritePage(name, section string) {
	text, err := withSection(lab.ReadFile(b, *page), name, section)
	lab.Check(b, err)
	lab.Check(b, os.WriteFile(*page, []byte(text), 0o644))
	b.charts.Write(b, filepath.Dir(*page))
}
