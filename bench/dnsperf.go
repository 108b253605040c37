//go:build linux

package main

import (
	"log"
	"net"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const inFlight = 64

// A run is one bounded load from dnsperf.
type run struct {
	*lab.Process
	target *subject
	report string
}

func (s *subject) dnsperf(seconds int, file string, args ...string) *run {
	host, port, err := net.SplitHostPort(s.Addr)
	lab.Check(s.T, err)
	command := append([]string{"dnsperf", "-s", host, "-p", port, "-l", strconv.Itoa(seconds), "-d", file}, args...)
	return &run{Process: lab.Start(s.T, s.Dir, on(clientCore, command...)...), target: s}
}

// sendUpdates goes through a file once at most.
func (s *subject) sendUpdates(seconds int, file string, atOnce int, args ...string) *run {
	return s.dnsperf(seconds, file, append(args, "-u", "-n", "1", "-t", "60", "-q", strconv.Itoa(atOnce), "-y", "hmac-sha256:"+lab.KeyName+":"+lab.KeySecret)...)
}

// wait watches the server's memory meanwhile.
func (r *run) wait() *run {
	s := r.target
	for ; !r.Exited(); time.Sleep(50 * time.Millisecond) {
		now, _ := s.memory()
		s.loaded = max(s.loaded, now)
	}
	r.report = r.Log()
	if r.ExitCode() != 0 || r.figure(`codes:\s+NOERROR (\d+)`) != r.completed() {
		s.T.Fatalf("%s gave a reply other than NOERROR:\n%s", s.name, r.report)
	}
	return r
}

func (r *run) figure(pattern string) float64 {
	m := regexp.MustCompile(pattern).FindStringSubmatch(r.report)
	if m == nil {
		r.target.T.Fatalf("%s: nothing matches %s in\n%s", r.target.name, pattern, r.report)
		return 0
	}
	value, err := strconv.ParseFloat(m[1], 64)
	lab.Check(r.target.T, err)
	return value
}

func (r *run) completed() float64 { return r.figure(`completed:\s+(\d+)`) }
func (r *run) lost() float64      { return r.figure(`lost:\s+(\d+)`) }
func (r *run) rate() float64      { return r.figure(`per second:\s+([\d.]+)`) }
func (r *run) slowest() float64   { return 1000 * r.figure(`max ([\d.]+)\)`) }

func (s *subject) measureQueries(file string) {
	before := s.cpu()
	r := s.dnsperf(1, file, "-q", "100", "-t", "1").wait()
	perCPU := r.completed() / (s.cpu() - before)
	log.Printf("%s: %.0f queries a second, %.0f a CPU second", s.name, r.rate(), perCPU)
	s.queries, s.perCPU = append(s.queries, r.rate()), append(s.perCPU, perCPU)
}

func (s *subject) measureUpdates(p ports, atOnce int) {
	before, _ := s.Serial(origin)
	r := s.sendUpdates(*seconds, p.file, atOnce).wait()
	s.calm()
	s.checkSerial(before, r.completed())
	s.checkPorted(p)
	log.Printf("%s: %.0f updates a second with %d in flight, the slowest in %.0f ms", s.name, r.rate(), atOnce, r.slowest())
	if atOnce == 1 {
		s.serialUpdates = append(s.serialUpdates, r.rate())
	} else {
		s.updates, s.worstUpdate = append(s.updates, r.rate()), max(s.worstUpdate, r.slowest())
	}
}

func (s *subject) checkSerial(before uint32, acknowledged float64) {
	if after, _ := s.Serial(origin); after == before || float64(after-before) < acknowledged && !s.sharesSerials {
		s.T.Fatalf("%s acknowledged %.0f updates, but its serial rose by %d", s.name, acknowledged, after-before)
	}
}

// checkPorted looks for the work of a file's first update, or of a later one for that number.
func (s *subject) checkPorted(p ports) {
	got := s.Answer(p.first.Name(origin), dns.TypeNAPTR)
	if len(got) != 2 || !slices.ContainsFunc(got, func(record string) bool { return strings.Contains(record, "@"+p.mark) }) {
		s.T.Fatalf("after updates to the hosts %s..., %s answers %q", p.mark, s.name, got)
	}
}

// measureUpdates gives servers with the same count of numbers the same updates.
func (b *bench) measureUpdates(atOnce int, servers ...*subject) {
	files := map[int]ports{}
	for _, s := range servers {
		if files[s.numbers].file == "" {
			files[s.numbers] = b.ports(s.numbers, *seconds*min(maxUpdateRate, atOnce*maxUpdateRate/3))
		}
		s.measureUpdates(files[s.numbers], atOnce)
	}
	for _, p := range files {
		lab.Check(b, os.Remove(p.file))
	}
}
