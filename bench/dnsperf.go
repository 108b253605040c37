//go:build linux

package main

import (
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// inFlight is how many updates wait for their replies at once under full load.
	inFlight = 64
	// memoryInterval is the pause between two looks at the memory of a server under load.
	memoryInterval = 50 * time.Millisecond
	// untilDone is a length in seconds for a run that is to end with its file.
	untilDone = int(lab.Patience / time.Second)
)

// A run is one bounded load from dnsperf.
type run struct {
	*lab.Process
	target *subject
}

// dnsperf starts to send the requests in a file to the server, for at most some seconds.
func (s *subject) dnsperf(seconds int, file string, args ...string) *run {
	command := measure.DnsperfCommand(s.Addr, seconds, file, args...)
	return &run{Process: lab.Start(s.T, s.Dir, command...), target: s}
}

// sendUpdates is dnsperf for a file of updates, which it signs. It goes through the file once at most.
func (s *subject) sendUpdates(seconds int, file string, atOnce int, args ...string) *run {
	args = append(args,
		"-u",
		"-n", "1",
		"-t", "60",
		"-q", strconv.Itoa(atOnce),
		"-y", "hmac-sha256:"+lab.KeyName+":"+lab.KeySecret,
	)
	return s.dnsperf(seconds, file, args...)
}

// wait returns the report of a run once it has ended. Meanwhile it watches the server's memory.
func (r *run) wait() measure.Report {
	s := r.target
	for !r.Exited() {
		s.loadedMB = max(s.loadedMB, s.memory().nowMB)
		time.Sleep(memoryInterval)
	}
	if r.ExitCode() != 0 {
		s.T.Fatalf("%s: dnsperf has failed:\n%s", s.name, r.Log())
	}
	report, err := measure.ParseReport(r.Log())
	if err != nil {
		s.T.Fatalf("%s: %v", s.name, err)
	}
	if (report.Denied > 0) != s.isAskedForUnknown {
		s.T.Fatalf("%s has sent %.0f times NXDOMAIN:\n%s", s.name, report.Denied, r.Log())
	}
	return report
}

// measureQueries makes one run of a second with the queries in a file.
func (s *subject) measureQueries(file string, args ...string) {
	cpuBefore := s.cpuSeconds()
	report := s.dnsperf(1, file, append(args, "-q", "100", "-t", "1")...).wait()
	perCPUSecond := report.Completed / (s.cpuSeconds() - cpuBefore)

	log.Printf("%s: %.0f queries a second, %.0f a CPU second", s.name, report.Rate, perCPUSecond)
	s.queryRate.Add(report.Rate)
	s.queriesPerCPU.Add(perCPUSecond)
}

// measureUpdates makes one run of updates for each server in turn. Servers with the same count of
// numbers get the same updates.
func (b *bench) measureUpdates(atOnce int, servers ...*subject) {
	rateBound := min(maxUpdateRate, atOnce*maxUpdateRate/3)
	filesBySize := map[int]portingFile{}
	for _, s := range servers {
		if _, found := filesBySize[s.numbers]; !found {
			filesBySize[s.numbers] = b.portings(s.numbers, *seconds*rateBound)
		}
		s.measureUpdates(filesBySize[s.numbers], atOnce)
	}
	for _, file := range filesBySize {
		lab.Check(b, os.Remove(file.path))
	}
}

// measureUpdates makes one run with the updates in a file, and checks that they have taken effect.
func (s *subject) measureUpdates(file portingFile, atOnce int) {
	serialBefore, _ := s.Serial(origin)
	report := s.sendUpdates(*seconds, file.path, atOnce).wait()
	s.awaitIdle()
	s.checkSerial(serialBefore, report.Completed)
	s.checkPorted(file)

	log.Printf("%s: %.0f updates a second with %d in flight, the slowest in %.0f ms",
		s.name, report.Rate, atOnce, report.SlowestMillis)
	if atOnce == 1 {
		s.singleUpdateRate.Add(report.Rate)
	} else {
		s.recordUpdates(report)
	}
}

// recordUpdates keeps the results of a run with many updates in flight.
func (s *subject) recordUpdates(report measure.Report) {
	s.updateRate.Add(report.Rate)
	s.slowestUpdateMillis = max(s.slowestUpdateMillis, report.SlowestMillis)
}

// checkSerial makes sure that the serial has risen by one for each acknowledged update or, on a server
// where updates share serials, that it has risen at all.
func (s *subject) checkSerial(before uint32, acknowledged float64) {
	after, _ := s.Serial(origin)
	rise := after - before
	lacksUpdates := float64(rise) < acknowledged && !s.sharesSerials
	if rise == 0 || lacksUpdates {
		s.T.Fatalf("%s acknowledged %.0f updates, but its serial rose by %d", s.name, acknowledged, rise)
	}
}

// checkPorted makes sure that the first number of a file has the records from one of that file's updates.
func (s *subject) checkPorted(file portingFile) {
	got := s.Answer(file.first.Name(origin), dns.TypeNAPTR)
	isFromFile := func(record string) bool { return strings.Contains(record, "@"+file.hostPrefix) }
	if len(got) != 2 || !slices.ContainsFunc(got, isFromFile) {
		s.T.Fatalf("after updates to the hosts %s..., %s answers %q", file.hostPrefix, s.name, got)
	}
}
