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

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// probeRate is how many queries are timed in a second, whether replies come or not.
	probeRate = "1000"
	// addedShare makes a round's additions a twentieth of the zone: 100,000 records at the full size.
	addedShare = 20
	// numbersInUpdate is small because dnsperf sends 4,096 bytes at most, and that only with EDNS.
	numbersInUpdate = 10
)

// additionsFile returns the path of a file of updates that add new numbers, scattered among the others.
// Each round has numbers of its own.
func (b *bench) additionsFile(round int) string {
	count := max(1, *numbers/addedShare)
	firstIndex := *numbers + round*count
	return b.file(func(line lineWriter) {
		for start := 0; start < count; start += numbersInUpdate {
			end := min(count, start+numbersInUpdate)
			line(origin)
			for i := start; i < end; i++ {
				writeAdds(line, number(firstIndex+i), firstHost)
			}
			line("send")
		}
	})
}

// measureLatency times the queries of both servers, first at rest and then while they take additions.
// The secondary is held back until the primary is done, so that they do not compete for the core. It
// then gets all the additions in one IXFR.
func (p *pair) measureLatency(queries, additions string) {
	for _, s := range p.both() {
		idle := s.timeQueriesDuring(queries, func() { time.Sleep(halfARun()) })
		s.idleQueryMillis = append(s.idleQueryMillis, idle...)
	}

	serialBefore, _ := p.primary.Serial(origin)
	p.secondary.Signal(syscall.SIGSTOP)
	p.primary.measureAdding(queries, func() {
		updating := p.primary.sendUpdates(untilDone, additions, inFlight, "-e")
		updating.yieldCore()
		p.primary.checkSerial(serialBefore, updating.wait().Completed)
	})

	serial, _ := p.primary.Serial(origin)
	p.secondary.Signal(syscall.SIGCONT)
	p.secondary.measureAdding(queries, func() { p.secondary.AwaitSerial(origin, serial) })
}

// yieldCore gives a run the lowest priority, so that its bursts do not delay the dnsperf that times
// queries on the same core. A failure is ignored, since the run may have ended already.
func (r *run) yieldCore() {
	_, _ = lab.Command{}.Try("chrt", "--idle", "--all-tasks", "--pid", "0", strconv.Itoa(r.Pid()))
}

// measureAdding records how long add takes, and how long the server's queries take meanwhile.
func (s *subject) measureAdding(queries string, add func()) {
	var took time.Duration
	queryMillis := s.timeQueriesDuring(queries, func() {
		start := time.Now()
		add()
		took = time.Since(start)
	})
	s.addingSeconds.Add(took.Seconds())
	s.busyQueryMillis = append(s.busyQueryMillis, queryMillis...)
	log.Printf("%s has the additions after %.1f s; its slowest answer took %.0f ms",
		s.name, took.Seconds(), slices.Max(queryMillis))
	s.awaitIdle()
}

// timeQueriesDuring sends queries at a steady rate while work runs, and returns the milliseconds of each.
func (s *subject) timeQueriesDuring(queries string, work func()) measure.Samples {
	// With -v, dnsperf prints a line that starts with "> " for each query.
	asking := s.dnsperf(2*untilDone, queries, "-Q", probeRate, "-q", "10000", "-v")
	asking.AwaitLog("> ")
	work()
	asking.Signal(os.Interrupt)
	asking.wait()
	return asking.latencies()
}

// latencies returns the milliseconds of each query of a verbose run. One that timed out took for ever.
func (r *run) latencies() measure.Samples {
	var millis measure.Samples
	for line := range strings.Lines(r.Log()) {
		switch {
		case strings.HasPrefix(line, "> T "):
			millis.Add(math.Inf(1))
		case strings.HasPrefix(line, "> NOERROR "):
			fields := strings.Fields(line)
			tookSeconds, err := strconv.ParseFloat(fields[len(fields)-1], 64)
			lab.Check(r.target.T, err)
			millis.Add(1000 * tookSeconds)
		}
	}
	return millis
}
