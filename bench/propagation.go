//go:build linux

package main

import (
	"fmt"
	"log"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// pause lets a pair finish what one update has started, and lets BIND's rate limits refill.
	pause = 60 * time.Millisecond
	// pollGap keeps the asking from taking the servers' core.
	pollGap          = 100 * time.Microsecond
	samplesInASecond = 5
)

// A pair is a primary that notifies its secondary.
type pair struct {
	primary, secondary *subject
	delays             samples // milliseconds
}

var roles = [2]string{"primary", "secondary"}

func (p *pair) both() [2]*subject { return [2]*subject{p.primary, p.secondary} }

func (b *bench) pair(primary, secondary string) *pair {
	const prompt = "notify-delay 0; notify-rate 1000; serial-query-rate 1000;"
	p := &pair{primary: b.server(primary, *numbers), secondary: &subject{name: secondary, numbers: *numbers, Server: lab.NewServer(b)}}
	if secondary == "BIND" {
		p.secondary.named(prompt, fmt.Sprintf("type secondary; primaries { 127.0.0.1 port %d key %s; };", p.primary.Port, lab.KeyName))
	} else {
		p.secondary.waypost(b.binary, lab.Secondary(origin, p.primary.Addr))
	}
	if primary == "BIND" {
		p.primary.named(prompt, fmt.Sprintf("%s notify explicit; also-notify { 127.0.0.1 port %d; };", takesUpdates, p.secondary.Port))
	} else {
		p.primary.waypost(b.binary, lab.Notifying(lab.Primary(origin), lab.Loopback(p.secondary.Port)))
	}
	p.primary.launch()
	p.secondary.begin()
	return p
}

// measure ports a number, and times the secondary from the update's reply.
func (p *pair) measure(round int) {
	t, n, host := p.primary.T, number(round%*numbers), fmt.Sprint("ported", round)
	records := naptrs(n, host)
	m := new(dns.Msg).SetUpdate(origin)
	ported := lab.RRs(t, n.Name(origin)+" 300 "+records[0], n.Name(origin)+" 300 "+records[1])
	m.RemoveRRset(ported[:1])
	m.Insert(ported)
	p.primary.Update(m)
	start := time.Now()
	for !strings.Contains(strings.Join(p.secondary.Answer(n.Name(origin), dns.TypeNAPTR), ""), host+".") {
		if time.Since(start) > lab.Patience {
			t.Fatalf("%s did not get an update from %s", p.secondary.name, p.primary.name)
		}
		time.Sleep(pollGap)
	}
	p.delays = append(p.delays, time.Since(start).Seconds()*1000)
	time.Sleep(pause)
}

// propagation measures the time from an update's reply until a secondary answers it, and what
// many updates do to the queries of both.
func (b *bench) propagation() string {
	pairs := []*pair{b.pair("Waypost", "Waypost"), b.pair("BIND", "BIND"), b.pair("Waypost", "BIND"), b.pair("BIND", "Waypost")}
	lab.Command{}.Run(b, "sync")
	count := *rounds * *seconds * samplesInASecond
	log.Printf("timing %d updates for each pair", count)
	for round := range count {
		for _, p := range pairs {
			p.measure(round)
		}
	}
	queries := b.queryFile(*numbers)
	for round := range *rounds {
		additions := b.additions(round)
		for _, p := range pairs[:2] {
			p.measureLatency(queries, additions)
		}
	}

	var report table
	ours := pairs[0]
	report.targets()
	report.atMost("time from a reply to the secondary's answer, to BIND's", 1, ours.delays.over(pairs[1].delays))
	for i, s := range ours.both() {
		report.atMost("99th percentile of the "+roles[i]+"'s queries while records are added, to idle", 3, s.busy.quantile(0.99)/s.idle.quantile(0.99))
	}
	report.header("primary | secondary | median | 90th percentile | slowest | first transfer | secondary's MB at rest | at the peak")
	for _, p := range pairs {
		report.row("%s | %s | %.1f ms | %.1f ms | %.0f ms | %.1f s | %.0f | %.0f", p.primary.name, p.secondary.name,
			p.delays.median(), p.delays.quantile(0.9), slices.Max(p.delays), p.secondary.start, p.secondary.atRest, p.secondary.peak)
	}
	report.header("queries to | ms when idle: median | 99th percentile | while adding: median | 90th | 99th percentile | seconds of adding")
	for _, p := range pairs[:2] {
		for i, s := range p.both() {
			report.row("%s, %s | %.2f | %.2f | %.2f | %.2f | %.2f | %.1f", s.name, roles[i],
				s.idle.median(), s.idle.quantile(0.99), s.busy.median(), s.busy.quantile(0.9), s.busy.quantile(0.99), s.adding.median())
		}
	}
	return report.String()
}
