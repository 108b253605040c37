//go:build linux

package main

import (
	"cmp"
	"log"
	"os"
	"slices"
	"time"

	"github.com/miekg/dns"
	"github.com/prometheus/procfs"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// startLimit is the longest that a server may take to its first answer.
	startLimit = 15 * time.Minute
	// startPollTimeout is how long each query to a starting server waits for its reply.
	startPollTimeout = 100 * time.Millisecond
	// checkedNumbers is about how many of a server's numbers have their answers checked.
	checkedNumbers = 200
)

// A subject is a server under test, with what was measured of it.
type subject struct {
	*lab.Server
	results
	name string
	// numbers is the count of the numbers that the server has.
	numbers int
	isOurs  bool
	// firstName has an answer once the server has started. By default, it is the name of the first number.
	firstName string
	// ordinaryClient is a client of CoreDNS's own listener. Only our servers have one.
	ordinaryClient lab.Client
	// stopSignal is set for a server whose children would outlive SIGKILL.
	stopSignal os.Signal
	// sharesSerials is set if updates that wait together get one serial.
	sharesSerials bool
	// isAskedForUnknown is set while some queries are for numbers that the server lacks.
	isAskedForUnknown bool
	// knownProcesses saves a search of /proc for each look at the server. A launch resets it.
	knownProcesses []procfs.Proc
}

// results is what has been measured of a server. Each part fills in only some of the fields. Rates are
// for a second, and memory is the resident set.
type results struct {
	startSeconds float64 // The time from the first start to the first answer.
	startPeakMB  float64 // The most memory during that start.
	restingMB    float64 // The memory soon after it.
	loadedMB     float64 // The most memory seen while dnsperf ran.

	queryRate     measure.Samples
	queriesPerCPU measure.Samples // The queries for each second of the server's CPU time.

	singleUpdateRate    measure.Samples // The rate with one update in flight.
	updateRate          measure.Samples // The rate with many in flight.
	slowestUpdateMillis float64         // The longest wait with many in flight.
	bulkAddMillis       measure.Samples // The time of one update with bulkSize additions.
	bulkDeleteMillis    measure.Samples // The time of one with as many deletions.

	idleQueryMillis measure.Samples // The time of each query at rest.
	busyQueryMillis measure.Samples // The time of each while many numbers are added.
	addingSeconds   measure.Samples // The time that adding those numbers takes.
}

// launch starts the server on its core, and returns the seconds to its first answer.
func (s *subject) launch() float64 {
	s.Command = measure.Pin(measure.ServerCore, s.Command...)
	s.knownProcesses = nil

	start := time.Now()
	process := s.Launch().Process
	if s.stopSignal != nil {
		s.T.Cleanup(func() {
			process.Signal(s.stopSignal)
			process.ExitCode()
		})
	}
	process.AwaitFor(startLimit, "an answer", s.answers)
	took := time.Since(start)

	log.Printf("%s answers after %s", s.name, took.Round(time.Millisecond))
	return took.Seconds()
}

// answers reports whether the server has loaded its numbers.
func (s *subject) answers() bool {
	name := cmp.Or(s.firstName, number(0).Name(origin))
	reply, err := s.Try("udp", lab.Question(name, dns.TypeNAPTR), startPollTimeout)
	return err == nil && reply.Rcode == dns.RcodeSuccess
}

// begin launches the server for the first time, checks its answers, and records the time and the
// memory of that start.
func (s *subject) begin() *subject {
	s.startSeconds = s.launch()
	s.checkAnswers()
	time.Sleep(halfARun())

	memory := s.memory()
	s.restingMB = memory.nowMB
	s.startPeakMB = memory.peakMB
	return s
}

// killAndRestart returns the seconds from a start after SIGKILL to the first answer. The server must
// come back with the serial that it had.
func (s *subject) killAndRestart() float64 {
	before, _ := s.Serial(origin)
	s.Kill()
	took := s.launch()
	if after, _ := s.Serial(origin); after != before {
		s.T.Fatalf("%s had serial %d, and came back with %d", s.name, before, after)
	}
	return took
}

// checkAnswers asks for some of the server's numbers, to make sure that what is timed is the right reply.
func (s *subject) checkAnswers() {
	step := 1 + s.numbers/checkedNumbers
	for i := 0; i < s.numbers; i += step {
		n := number(i)
		want := recordsOf(n, firstHost)
		got := s.Answer(n.Name(origin), dns.TypeNAPTR)
		slices.Sort(got)
		if !slices.Equal(got, want) {
			s.T.Fatalf("%s answers %q, not %q", s.name, got, want)
		}
	}
}
