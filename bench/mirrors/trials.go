//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
)

const (
	smallFileBytes = 20_000
	// giveUpAfter is the longest that a run goes on.
	giveUpAfter = 60 * time.Second
	// failAfter is how far into a run the best mirror fails, in the scenarios where it does.
	failAfter = 3 * time.Second
	// shortOutage is how long it then takes to come back, in the scenario where it does.
	shortOutage = 3 * time.Second
	// headStart is how long before a download a name that is in use was asked for.
	headStart = 5 * time.Second
)

// A scenario is what the network does during a download.
type scenario struct {
	name string
	// outage is for how long the best mirror fails. It may be 0.
	outage          time.Duration
	blocksPing      bool
	hasNarrowMirror bool
}

// An experiment is what the client downloads, and how.
type experiment struct {
	name      string
	files     int
	fileBytes int
	// nameInUse is set if the resolver has been asked for the name before the download.
	nameInUse    bool
	clientCaches bool
}

// A trial is an experiment in a scenario.
type trial struct {
	experiment
	scenario scenario
	// seconds has the times of the runs, for each contender.
	seconds []measure.Samples
}

// newTrials returns the trials in the order of the report, with no results yet.
func newTrials() []trial {
	allWell := scenario{name: "all well"}
	fails := scenario{name: "best mirror fails", outage: giveUpAfter}
	pingBlocked := scenario{name: "ping blocked", blocksPing: true}
	comesBack := scenario{name: "best comes back", outage: shortOutage}
	narrow := scenario{name: "nearest is narrow", hasNarrowMirror: true}

	large := func(suffix string, nameInUse bool) experiment {
		name := fmt.Sprintf("%g MB, %s", *megabytes, suffix)
		return experiment{name: name, files: 1, fileBytes: int(*megabytes * 1e6), nameInUse: nameInUse}
	}
	small := func(suffix string, count int, clientCaches bool) experiment {
		name := fmt.Sprintf("%d files, %s", count, suffix)
		return experiment{name: name, files: count, fileBytes: smallFileBytes, clientCaches: clientCaches}
	}
	largeInUse := large("name in use", true)
	largeNew := large("new name", false)

	var trials []trial
	add := func(e experiment, scenarios ...scenario) {
		for _, s := range scenarios {
			trials = append(trials, trial{experiment: e, scenario: s})
		}
	}
	add(largeInUse, allWell, fails, pingBlocked)
	add(largeNew, allWell, fails, pingBlocked)
	add(small("new name", *files, false), allWell, fails, pingBlocked)
	add(small("cached", *files, true), allWell, fails)
	// These go on long enough after the outage to show whether the client returns.
	add(small("cached", 2**files, true), comesBack)
	add(small("new name", 2**files, false), comesBack)
	add(largeInUse, narrow)
	add(largeNew, narrow)
	return trials
}

// run returns how long it takes to download the trial's files, or giveUpAfter. The client resumes a file
// that has stalled.
func (t trial) run(resolver contender, s *site) time.Duration {
	s.blocksPing.Store(t.scenario.blocksPing)
	s.hasNarrowMirror.Store(t.scenario.hasNarrowMirror)
	if t.nameInUse {
		resolver.resolve(s)
		time.Sleep(headStart)
	}

	start := time.Now()
	if t.scenario.outage > 0 {
		failure := time.AfterFunc(failAfter, func() { s.bestIsDead.Store(true) })
		defer failure.Stop()
		recovery := time.AfterFunc(failAfter+t.scenario.outage, func() { s.bestIsDead.Store(false) })
		defer recovery.Stop()
	}
	c := client{resolver: resolver, site: s, caches: t.clientCaches}
	for range t.files {
		missing := t.fileBytes
		for missing > 0 {
			if time.Since(start) > giveUpAfter {
				return giveUpAfter
			}
			missing -= c.get(missing)
		}
	}
	return min(time.Since(start), giveUpAfter)
}
