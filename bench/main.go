//go:build linux

// Command bench measures Waypost beside BIND, Knot, NSD and stock CoreDNS, for the tables and
// charts of docs/performance.md. It needs Linux, two cores, those servers, BIND's tools, dnsperf
// and taskset. All traffic stays on loopback.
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

	numbers = flag.Int("numbers", 1_000_000, "numbers in the large zone")
	small   = flag.Int("small", 10_000, "numbers in the small zone")
	signed  = flag.Int("signed", 100_000, "numbers in the signed zone")
	rounds  = flag.Int("rounds", 5, "runs of each update measurement")
	seconds = flag.Int("seconds", 6, "length of those; queries get as much time, in runs of one second")
	soak    = flag.Duration("soak", 10*time.Minute, "length of the soak")
)

// A part returns its section of the page.
type part struct {
	name string
	run  func(*bench) string
}

var parts = []part{
	{"load", (*bench).load}, {"propagation", (*bench).propagation}, {"scale", (*bench).scale}, {"soak", (*bench).soak},
	{"cluster", (*bench).cluster}, {"portal", (*bench).portal}, {"signing", (*bench).signing}, {"import", (*bench).importing},
}

type bench struct {
	lab.Program
	binary string
	zones  map[int]string // the paths of zone files, by their count of numbers
	charts lab.Files
	// portFiles counts the files of updates so far.
	portFiles uint64
}

func main() {
	flag.Parse()
	log.SetFlags(log.Ltime)
	if min(*numbers, *small, *signed, *rounds, *seconds) < 1 || *soak < soakLegs*time.Second || max(*numbers*growth, *small, *signed) > numberSpace {
		log.Fatalf("the counts must be positive, a zone holds at most %d numbers, and the soak takes at least %d s", numberSpace/growth, soakLegs)
	}
	binary, err := filepath.Abs(*coredns)
	if err != nil {
		log.Fatal(err)
	}
	flag.Visit(func(f *flag.Flag) {
		if !slices.Contains([]string{"coredns", "page", "only"}, f.Name) {
			*page = ""
		}
	})
	for _, p := range chosen() {
		b := &bench{binary: binary, zones: map[int]string{}, charts: lab.Files{}}
		section := p.run(b)
		b.CleanUp()
		fmt.Printf("\n## %s\n\n%s", p.name, section)
		if *page != "" {
			text, err := withSection(lab.ReadFile(b, *page), p.name, section)
			lab.Check(b, err)
			lab.Check(b, os.WriteFile(*page, []byte(text), 0o644))
			b.charts.Write(b, filepath.Dir(*page))
		}
	}
}

func chosen() (some []part) {
	if *only == "" {
		return parts
	}
	for name := range strings.SplitSeq(*only, ",") {
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			log.Fatalf("there is no part %q", name)
		}
		some = append(some, parts[i])
	}
	return some
}
