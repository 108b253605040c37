//go:build linux

package main

import (
	"bufio"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
)

const (
	smallFileBytes = 20_000
	// stallTimeout is how long the client waits for a connection, or for more of a file.
	stallTimeout = 2 * time.Second
	// giveUpAfter is the longest that a run goes on.
	giveUpAfter = 60 * time.Second
	// failAfter is how far into a run the best mirror fails, in the scenario where it does.
	failAfter = 3 * time.Second
	// headStart is how long before a download a name that is in use was asked for.
	headStart = 5 * time.Second
	// runsAtOnce bounds the runs with large files, and those with small ones, that go on side by side.
	// That keeps the cores from ever limiting a download.
	runsAtOnce = 14
)

// A scenario is what the network does during a download.
type scenario struct {
	name            string
	bestMirrorFails bool
	blocksPing      bool
}

var scenarios = []scenario{
	{name: "all well"},
	{name: "best mirror fails", bestMirrorFails: true},
	{name: "ping blocked", blocksPing: true},
}

// An experiment is what the client downloads.
type experiment struct {
	name      string
	files     int
	fileBytes int
	// nameInUse is set if the resolver has been asked for the name before the download.
	nameInUse bool
	// slots has an element for each run that is under way. Experiments may share it.
	slots chan struct{}
}

func experiments() []experiment {
	largeFileBytes := int(*megabytes * 1e6)
	largeSlots := make(chan struct{}, runsAtOnce)
	return []experiment{
		{
			name:      fmt.Sprintf("%g MB, name in use", *megabytes),
			files:     1,
			fileBytes: largeFileBytes,
			nameInUse: true,
			slots:     largeSlots,
		},
		{
			name:      fmt.Sprintf("%g MB, new name", *megabytes),
			files:     1,
			fileBytes: largeFileBytes,
			slots:     largeSlots,
		},
		{
			name:      fmt.Sprintf("%d files, new name", *files),
			files:     *files,
			fileBytes: smallFileBytes,
			slots:     make(chan struct{}, runsAtOnce),
		},
	}
}

// A trial is an experiment in a scenario.
type trial struct {
	experiment
	scenario scenario
	// seconds has the times of the runs, for each contender.
	seconds []measure.Samples
}

// results has the trials of each experiment in a row, in the order of scenarios.
type results struct {
	contenders []contender
	trials     []trial
}

// measureDownloads runs every experiment in every scenario through every contender, many at a time.
func measureDownloads(n *network, contenders []contender) results {
	r := results{contenders: contenders}
	for _, e := range experiments() {
		for _, s := range scenarios {
			seconds := make([]measure.Samples, len(contenders))
			r.trials = append(r.trials, trial{experiment: e, scenario: s, seconds: seconds})
		}
	}

	var runs sync.WaitGroup
	for _, t := range r.trials {
		for i, resolver := range contenders {
			t.seconds[i] = make(measure.Samples, *rounds)
			for round := range *rounds {
				runs.Go(func() { t.seconds[i][round] = t.runInSlot(n, resolver, round) })
			}
		}
	}
	runs.Wait()
	return r
}

// runInSlot waits for a free slot, makes one run on a site of its own, and returns its seconds.
func (t trial) runInSlot(n *network, resolver contender, round int) float64 {
	t.slots <- struct{}{}
	defer func() { <-t.slots }()

	took := t.run(resolver, n.newSite(round)).Seconds()
	log.Printf("%s, %s, %s: %.1f s", t.name, t.scenario.name, resolver.name, took)
	return took
}

// run returns how long it takes a client with no cache to download the trial's files, or giveUpAfter.
// The client resumes a file that has stalled.
func (t trial) run(resolver contender, s *site) time.Duration {
	s.blocksPing.Store(t.scenario.blocksPing)
	if t.nameInUse {
		resolver.resolve(s)
		time.Sleep(headStart)
	}

	start := time.Now()
	if t.scenario.bestMirrorFails {
		failure := time.AfterFunc(failAfter, func() { s.bestIsDead.Store(true) })
		defer failure.Stop()
	}
	for range t.files {
		missing := t.fileBytes
		for missing > 0 {
			if time.Since(start) > giveUpAfter {
				return giveUpAfter
			}
			missing -= resolveAndFetch(resolver, s, missing)
		}
	}
	return min(time.Since(start), giveUpAfter)
}

// resolveAndFetch asks for a site's addresses, and tries them in their order until one sends anything.
// It returns how many bytes have come.
func resolveAndFetch(resolver contender, s *site, size int) int {
	addrs := resolver.resolve(s)
	if addrs == nil {
		time.Sleep(stallTimeout)
	}
	for _, addr := range addrs {
		if received := fetch(addr, size); received > 0 {
			return received
		}
	}
	return 0
}

// fetch asks a mirror for a file of some size. It returns how many bytes have come before the end of the
// file, or before a stall.
func fetch(addr netip.Addr, size int) int {
	conn, err := net.DialTimeout("tcp", netip.AddrPortFrom(addr, httpPort).String(), stallTimeout)
	if err != nil {
		return 0
	}
	defer conn.Close()

	// If either of these fails, so does the reading.
	_ = conn.SetDeadline(time.Now().Add(stallTimeout))
	_, _ = fmt.Fprintf(conn, "GET /%d HTTP/1.0\r\n\r\n", size)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()

	received := 0
	chunk := make([]byte, chunkBytes)
	for {
		_ = conn.SetDeadline(time.Now().Add(stallTimeout))
		n, err := response.Body.Read(chunk)
		received += n
		if err != nil {
			return received
		}
	}
}
