//go:build linux

package main

import (
	"log"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	probeRate = "1000" // queries a second, whether replies come or not
	// The additions are a twentieth of the zone: 100,000 records at the full size.
	addedShare      = 20
	numbersInUpdate = 10 // dnsperf sends 4,096 bytes at most, and that only with EDNS
)

// additions is a file of updates with new numbers, scattered among the others.
func (b *bench) additions(round int) string {
	count := max(1, *numbers/addedShare)
	return b.file(func(line lines) {
		for start := 0; start < count; start += numbersInUpdate {
			line(origin)
			for i := start; i < min(count, start+numbersInUpdate); i++ {
				writeAdds(line, number(*numbers+round*count+i), firstHost)
			}
			line("send")
		}
	})
}

// measureLatency holds the secondary back until the primary is done, so that they do not
// compete for the core. It then gets all the additions in one IXFR.
func (p *pair) measureLatency(queries, additions string) {
	for _, s := range p.both() {
		s.idle = append(s.idle, s.probe(queries, func() { time.Sleep(halfARun()) })...)
	}
	before, _ := p.primary.Serial(origin)
	p.secondary.Signal(syscall.SIGSTOP)
	p.primary.probeBusy(queries, func() {
		r := p.primary.sendUpdates(int(lab.Patience.Seconds()), additions, inFlight, "-e")
		// Its bursts would delay the other dnsperf, which has the clock. It may have ended by now.
		_, _ = lab.Command{}.Try("chrt", "--idle", "--all-tasks", "--pid", "0", strconv.Itoa(r.Pid()))
		p.primary.checkSerial(before, r.wait().completed())
	})
	serial, _ := p.primary.Serial(origin)
	p.secondary.Signal(syscall.SIGCONT)
	p.secondary.probeBusy(queries, func() { p.secondary.AwaitSerial(origin, serial) })
}

func (s *subject) probeBusy(queries string, work func()) {
	took := s.probe(queries, func() {
		start := time.Now()
		work()
		s.adding = append(s.adding, time.Since(start).Seconds())
	})
	s.busy = append(s.busy, took...)
	log.Printf("%s has the additions after %.1f s; its slowest answer took %.0f ms", s.name, s.adding[len(s.adding)-1], slices.Max(took))
	s.calm()
}

// probe times queries while something is done.
func (s *subject) probe(queries string, do func()) samples {
	r := s.dnsperf(2*int(lab.Patience.Seconds()), queries, "-Q", probeRate, "-q", "10000", "-v")
	r.AwaitLog("> ")
	do()
	r.Signal(os.Interrupt)
	return r.wait().latencies()
}

// latencies reads the milliseconds of a verbose run. A query with no reply took for ever.
func (r *run) latencies() (all samples) {
	for line := range strings.Lines(r.report) {
		if fields := strings.Fields(line); strings.HasPrefix(line, "> T ") {
			all = append(all, math.Inf(1))
		} else if strings.HasPrefix(line, "> NOERROR ") {
			took, err := strconv.ParseFloat(fields[len(fields)-1], 64)
			lab.Check(r.target.T, err)
			all = append(all, 1000*took)
		}
	}
	return all
}
