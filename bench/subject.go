//go:build linux

package main

import (
	"log"
	"os"
	"slices"
	"time"

	"github.com/miekg/dns"
	"github.com/prometheus/procfs"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	serverCore = "0"
	clientCore = "1"

	startTime = 15 * time.Minute
)

// halfARun is also the time that a server gets to finish what it does after loading.
func halfARun() time.Duration { return time.Duration(*seconds) * time.Second / 2 }

// A subject is a server under test, with what was measured of it.
type subject struct {
	*lab.Server
	name     string
	numbers  int
	own      bool
	ordinary lab.Client // of our own
	// stop is set for a server whose children would outlive SIGKILL.
	stop os.Signal
	// sharesSerials is set if updates that wait together get one serial.
	sharesSerials bool
	processes     []procfs.Proc

	start                  float64 // seconds, the first time
	atRest, loaded, peak   float64 // resident megabytes
	queries, perCPU        samples // a second, and a second of the server's CPU time
	serialUpdates, updates samples // a second, with 1 and with 64 in flight
	worstUpdate            float64 // milliseconds, with 64 in flight
	adds, deletes          samples // milliseconds for one large update
	idle, busy             samples // the milliseconds of queries, without and with additions
	adding                 samples // the seconds of those
}

func on(cores string, command ...string) []string {
	if command[0] == "taskset" {
		return command
	}
	return append([]string{"taskset", "-c", cores}, command...)
}

// launch starts the server on its core, and returns the seconds to its first answer.
func (s *subject) launch() float64 {
	s.Command, s.processes = on(serverCore, s.Command...), nil
	start := time.Now()
	p := s.Launch().Process
	if s.stop != nil {
		s.T.Cleanup(func() {
			p.Signal(s.stop)
			p.ExitCode()
		})
	}
	p.AwaitFor(startTime, "an answer", func() bool {
		reply, err := s.Try("udp", lab.Question(number(0).Name(origin), dns.TypeNAPTR), 100*time.Millisecond)
		return err == nil && reply.Rcode == dns.RcodeSuccess
	})
	took := time.Since(start)
	log.Printf("%s answers after %s", s.name, took.Round(time.Millisecond))
	return took.Seconds()
}

// begin is a launch with a check of the answers, and a look at the memory.
func (s *subject) begin() *subject {
	s.start = s.launch()
	s.checkAnswers()
	time.Sleep(halfARun())
	s.atRest, s.peak = s.memory()
	return s
}

// crash returns the seconds from a start after SIGKILL to the first answer.
func (s *subject) crash() float64 {
	serial, _ := s.Serial(origin)
	s.Kill()
	took := s.launch()
	if now, _ := s.Serial(origin); now != serial {
		s.T.Fatalf("%s had serial %d, and came back with %d", s.name, serial, now)
	}
	return took
}

// checkAnswers makes sure that what is timed is the right reply.
func (s *subject) checkAnswers() {
	for i := 0; i < s.numbers; i += 1 + s.numbers/200 {
		n := number(i)
		records := naptrs(n, firstHost)
		want := []string{n.Name(origin) + " 300 " + records[0], n.Name(origin) + " 300 " + records[1]}
		if got := s.Answer(n.Name(origin), dns.TypeNAPTR); !slices.Equal(slices.Sorted(slices.Values(got)), want) {
			s.T.Fatalf("%s answers %q, not %q", s.name, got, want)
		}
	}
}

// family is the server's process and those that it has started, as NSD does.
func (s *subject) family() []procfs.Proc {
	if s.processes != nil {
		return s.processes
	}
	all, err := procfs.AllProcs()
	lab.Check(s.T, err)
	children := map[int][]procfs.Proc{}
	for _, p := range all {
		if stat, err := p.Stat(); err == nil && p.PID == s.Pid() {
			s.processes = append(s.processes, p)
		} else if err == nil {
			children[stat.PPID] = append(children[stat.PPID], p)
		}
	}
	for i := 0; i < len(s.processes); i++ {
		s.processes = append(s.processes, children[s.processes[i].PID]...)
	}
	return s.processes
}

// memory returns resident megabytes, now and at their highest. Of processes that share their
// memory, the largest counts.
func (s *subject) memory() (now, peak float64) {
	for _, p := range s.family() {
		status, err := p.NewStatus()
		lab.Check(s.T, err)
		now, peak = max(now, float64(status.VmRSS)/1e6), max(peak, float64(status.VmHWM)/1e6)
	}
	return now, peak
}

// cpu returns the seconds used so far, in the kernel too.
func (s *subject) cpu() (used float64) {
	for _, p := range s.family() {
		stat, err := p.Stat()
		lab.Check(s.T, err)
		used += stat.CPUTime()
	}
	return used
}

// calm waits for the end of work in the background, which would count against the next server.
func (s *subject) calm() {
	s.Await("calm", func() bool {
		before := s.cpu()
		time.Sleep(200 * time.Millisecond)
		return s.cpu()-before < 0.025
	})
}
