//go:build linux

package main

import (
	"fmt"
	"log"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// updateGap lets a pair finish what one update has started, and lets BIND's rate limits refill.
	updateGap = 60 * time.Millisecond
	// pollGap keeps the queries that look for an update from taking the servers' core.
	pollGap = 100 * time.Microsecond
	// promptNotify is the options with which BIND passes each update on at once.
	promptNotify = "notify-delay 0; notify-rate 1000; serial-query-rate 1000;"
)

// A pair is a primary that notifies its secondary.
type pair struct {
	primary   *subject
	secondary *subject
	// delayMillis is the times from the reply to an update until the secondary answers with it.
	delayMillis measure.Samples
}

// roles names the servers that pair.both returns.
var roles = [2]string{"primary", "secondary"}

func (p *pair) both() [2]*subject { return [2]*subject{p.primary, p.secondary} }

// propagation measures the time from an update's reply until a secondary answers it, and what
// many updates do to the queries of both.
func (b *bench) propagation() string {
	ours := b.startPair("Waypost", "Waypost")
	binds := b.startPair("BIND", "BIND")
	pairs := []*pair{ours, binds, b.startPair("Waypost", "BIND"), b.startPair("BIND", "Waypost")}
	b.syncDisks()

	log.Printf("timing %d updates for each pair", timingCount())
	for round := range timingCount() {
		for _, p := range pairs {
			p.measureDelay(round)
		}
	}

	queries := b.queryFile(*numbers)
	for round := range *rounds {
		additions := b.additionsFile(round)
		ours.measureLatency(queries, additions)
		binds.measureLatency(queries, additions)
	}

	var report table
	reportPropagationTargets(&report, ours, binds)
	reportDelays(&report, pairs...)
	reportLatencies(&report, ours, binds)
	return report.String()
}

// startPair starts two servers, each of which is "BIND" or "Waypost". It returns once the secondary
// has the zone.
func (b *bench) startPair(primaryName, secondaryName string) *pair {
	primary := b.server(primaryName, *numbers)
	secondary := b.serverWithoutFile(secondaryName, *numbers)

	// The secondary comes first, so that it gets the address of the primary's ordinary listener.
	if secondaryName == "BIND" {
		zone := fmt.Sprintf("type secondary; primaries { 127.0.0.1 port %d key %s; };", primary.Port, lab.KeyName)
		secondary.asBIND(promptNotify, zone)
	} else {
		secondary.asWaypost(b.binary, lab.Secondary(origin, primary.Addr))
	}
	if primaryName == "BIND" {
		zone := fmt.Sprintf("%s notify explicit; also-notify { 127.0.0.1 port %d; };", takesUpdates, secondary.Port)
		primary.asBIND(promptNotify, zone)
	} else {
		primary.asWaypost(b.binary, lab.Notifying(lab.Primary(origin), lab.Loopback(secondary.Port)))
	}

	primary.launch()
	secondary.begin()
	return &pair{primary: primary, secondary: secondary}
}

// measureDelay ports a number on the primary, and times the secondary from the update's reply.
func (p *pair) measureDelay(round int) {
	t := p.primary.T
	n := number(round % *numbers)
	host := fmt.Sprint("ported", round)
	records := lab.RRs(t, recordsOf(n, host)...)
	m := new(dns.Msg).SetUpdate(origin)
	m.RemoveRRset(records[:1])
	m.Insert(records)
	p.primary.Update(m)

	start := time.Now()
	for !p.secondary.hasHost(n, host) {
		if time.Since(start) > lab.Patience {
			t.Fatalf("%s did not get an update from %s", p.secondary.name, p.primary.name)
		}
		time.Sleep(pollGap)
	}
	p.delayMillis.Add(measure.Millis(time.Since(start)))
	time.Sleep(updateGap)
}

// hasHost reports whether the server's answer for a number leads to a host.
func (s *subject) hasHost(n e164.Number, host string) bool {
	answer := s.Answer(n.Name(origin), dns.TypeNAPTR)
	return strings.Contains(strings.Join(answer, ""), host+".")
}

func reportPropagationTargets(report *table, ours, binds *pair) {
	report.ratios()
	report.ratio("time from a reply to the secondary's answer, to BIND's",
		ours.delayMillis.RatioTo(binds.delayMillis))
	for i, s := range ours.both() {
		ratio := s.busyQueryMillis.Quantile(0.99) / binds.both()[i].busyQueryMillis.Quantile(0.99)
		report.ratio("99th percentile of the "+roles[i]+"'s queries while records are added, to BIND's", ratio)
	}
}

func reportDelays(report *table, pairs ...*pair) {
	report.header("primary | secondary | median | 90th percentile | slowest | first transfer | " +
		"secondary's MB at rest | at the peak")
	for _, p := range pairs {
		report.row("%s | %s | %.1f ms | %.1f ms | %.0f ms | %.1f s | %.0f | %.0f",
			p.primary.name, p.secondary.name,
			p.delayMillis.Median(), p.delayMillis.Quantile(0.9), slices.Max(p.delayMillis),
			p.secondary.startSeconds, p.secondary.restingMB, p.secondary.startPeakMB)
	}
}

func reportLatencies(report *table, pairs ...*pair) {
	report.header("queries to | ms when idle: median | 99th percentile | " +
		"while adding: median | 90th | 99th percentile | seconds of adding")
	for _, p := range pairs {
		for i, s := range p.both() {
			report.row("%s, %s | %.2f | %.2f | %.2f | %.2f | %.2f | %.1f",
				s.name, roles[i],
				s.idleQueryMillis.Median(), s.idleQueryMillis.Quantile(0.99),
				s.busyQueryMillis.Median(), s.busyQueryMillis.Quantile(0.9), s.busyQueryMillis.Quantile(0.99),
				s.addingSeconds.Median())
		}
	}
}
