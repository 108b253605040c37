package main

import (
	"log"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	probeRate = "1000" // queries a second, whether replies come or not
	// The additions are a twentieth of the zone: 100,000 records at the full size.
	addedShare      = 20
	numbersInUpdate = 10 // dnsperf sends 4,096 bytes at most, and that only with EDNS
)

var roles = [2]string{"primary", "secondary"}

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

func (p *pair) measureLatency(queries, additions string) {
	p.probe(queries, &p.idle, func() { time.Sleep(time.Duration(*seconds) * time.Second / 2) })
	p.probe(queries, &p.busy, func() {
		before, _ := p.primary.Serial(origin)
		start := time.Now()
		p.primary.checkSerial(before, p.primary.sendUpdates(int(lab.Patience.Seconds()), additions, inFlight, "-e").wait().completed())
		serial, _ := p.primary.Serial(origin)
		p.secondary.AwaitSerial(origin, serial)
		p.adding = append(p.adding, time.Since(start).Seconds())
		log.Printf("%s and its secondary have the additions after %s", p.primary.name, time.Since(start).Round(time.Millisecond))
	})
	p.primary.calm()
	p.secondary.calm()
}

// probe times the queries to both servers while something is done.
func (p *pair) probe(queries string, into *[2]samples, do func()) {
	var runs [2]*run
	for i, s := range []*subject{p.primary, p.secondary} {
		runs[i] = s.dnsperf(2*int(lab.Patience.Seconds()), queries, "-Q", probeRate, "-q", "10000", "-v")
		runs[i].AwaitLog("> ")
	}
	do()
	for _, r := range runs {
		r.Signal(os.Interrupt)
	}
	for i, r := range runs {
		into[i] = append(into[i], r.wait().latencies()...)
	}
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
