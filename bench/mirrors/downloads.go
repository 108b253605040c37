//go:build linux

package main

import (
	"log"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// runsAtOnce bounds the runs that go on side by side, and runSpacing is the least time between their
	// starts. That keeps the cores from limiting a download.
	runsAtOnce = 40
	runSpacing = 100 * time.Millisecond
)

// results has the times of all trials.
type results struct {
	contenders []contender
	trials     []trial
}

// measureDownloads runs every trial through every contender, many at a time. Each round has resolvers
// of its own, so that none spends its probes on the names of earlier rounds.
func measureDownloads(t lab.T, n *network, binary string) results {
	r := results{contenders: slices.Concat([]contender{ideal}, resolvers, []contender{downloading})}
	r.trials = newTrials()
	for i := range r.trials {
		for range r.contenders {
			r.trials[i].seconds = append(r.trials[i].seconds, make(measure.Samples, *rounds))
		}
	}

	slots := make(chan struct{}, runsAtOnce)
	var unfinished sync.WaitGroup
	for round := range *rounds {
		started := startAll(t, binary, r.contenders)
		runs := r.startRound(n, round, started, slots)
		unfinished.Go(func() {
			runs.Wait()
			stopAll(started)
		})
	}
	unfinished.Wait()
	return r
}

// startRound starts each run of a round as soon as a slot is free, on a site of its own. Their order is
// random, so that all contenders meet the same load.
func (r results) startRound(n *network, round int, started []contender, slots chan struct{}) *sync.WaitGroup {
	var runs sync.WaitGroup
	random := rand.New(rand.NewPCG(uint64(round), 0))
	for _, run := range random.Perm(len(r.trials) * len(started)) {
		t := r.trials[run/len(started)]
		i := run % len(started)
		slots <- struct{}{}
		runs.Go(func() {
			defer func() { <-slots }()
			took := t.run(started[i], n.newSite(round)).Seconds()
			t.seconds[i][round] = took
			log.Printf("round %d, %s, %s, %s: %.1f s", round+1, t.name, t.scenario.name, started[i].name, took)
		})
		time.Sleep(runSpacing)
	}
	return &runs
}
