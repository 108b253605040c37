//go:build linux

package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// firstAnswersPerRound is how many new names each resolver is asked for in a round.
	firstAnswersPerRound = 16
	// firstAnswerSpacing is the pause after each of those.
	firstAnswerSpacing = 30 * time.Millisecond
	// cachedNames is how many names the queries of measureQueryRate ask for.
	cachedNames = 50
)

// firstAnswers is the outcome of asking one resolver for new names.
type firstAnswers struct {
	millis    measure.Samples
	bestFirst int
}

// measureFirstAnswers times queries for names that nobody has asked for, and returns a Markdown table.
func measureFirstAnswers(t lab.T, n *network, binary string) string {
	started := startAll(t, binary, resolvers)
	defer stopAll(started)
	allWell := askForNewNames(t, n, started, firstAnswersPerRound**rounds, false)
	pingBlocked := askForNewNames(t, n, started, *rounds, true)

	text := []byte("\n| resolver | first answer, median | has the best mirror first | with ping blocked, median |\n")
	text = append(text, "| --- | --- | --- | --- |\n"...)
	for i, resolver := range started {
		text = fmt.Appendf(text, "| %s | %.1f ms | %d of %d | %.1f ms |\n", resolver.name,
			allWell[i].millis.Median(), allWell[i].bestFirst, len(allWell[i].millis), pingBlocked[i].millis.Median())
	}
	return string(text)
}

// askForNewNames asks the resolvers in turn, until each has had a count of names.
func askForNewNames(t lab.T, n *network, started []contender, count int, blocksPing bool) []firstAnswers {
	all := make([]firstAnswers, len(started))
	for round := range count {
		for i, resolver := range started {
			s := n.newSite(round)
			s.blocksPing.Store(blocksPing)
			start := time.Now()
			addrs, _ := resolver.resolve(s)
			all[i].millis.Add(measure.Millis(time.Since(start)))

			if addrs == nil {
				t.Fatalf("%s gives no answer:\n%s", resolver.name, resolver.server.Log())
			}
			if addrs[0] == address(s.id, bestMirror) {
				all[i].bestFirst++
			}
			time.Sleep(firstAnswerSpacing)
		}
	}
	return all
}

// measureQueryRate compares a chain with and without the plugin, in alternating runs. It returns a
// sentence with the result.
func measureQueryRate(t lab.T, n *network, binary string) string {
	plain := startOnServerCore(t, binary, "")
	defer plain.Kill()
	selecting := startOnServerCore(t, binary, defaultStanza)
	defer selecting.Kill()

	var names []string
	for i := range cachedNames {
		name := n.newSite(i).name()
		names = append(names, name)
		plain.Query(name, dns.TypeA)
		selecting.Query(name, dns.TypeA)
	}
	for _, name := range names {
		selecting.Await("a choice", func() bool { return len(selecting.Answer(name, dns.TypeA)) <= 2 })
	}

	queries := writeQueryFile(t, names)
	var plainRate, selectingRate, ratios measure.Samples
	for i := range *seconds {
		plainRate.Add(rateForOneSecond(t, plain, selecting, queries))
		selectingRate.Add(rateForOneSecond(t, selecting, plain, queries))
		ratios.Add(selectingRate[i] / plainRate[i])
	}
	return fmt.Sprintf("\nCached queries a second: %.0f with mirrorselect, %.0f without; "+
		"the median ratio is %.2f, and half of the ratios are from %.2f to %.2f.\n",
		selectingRate.Median(), plainRate.Median(), ratios.Median(), ratios.Quantile(0.25), ratios.Quantile(0.75))
}

func startOnServerCore(t lab.T, binary, stanza string) *lab.Server {
	s := lab.NewServer(t).CoreDNS(binary, corefile(stanza))
	s.Command = measure.Pin(measure.ServerCore, s.Command...)
	return s.Start()
}

// writeQueryFile returns the path of a file for dnsperf that asks for the addresses of some names.
func writeQueryFile(t lab.T, names []string) string {
	var text strings.Builder
	for _, name := range names {
		fmt.Fprintln(&text, name, "A")
	}
	dir := t.TempDir()
	lab.Files{"queries": text.String()}.Write(t, dir)
	return filepath.Join(dir, "queries")
}

// rateForOneSecond loads one server. The other is stopped meanwhile, so that its probes take no time from it.
func rateForOneSecond(t lab.T, s, other *lab.Server, queries string) float64 {
	other.Signal(syscall.SIGSTOP)
	defer other.Signal(syscall.SIGCONT)
	output := lab.Command{}.Run(t, measure.DnsperfCommand(s.Addr, 1, queries)...)
	report, err := measure.ParseReport(output)
	lab.Check(t, err)
	lab.Equal(t, "the count of NXDOMAIN", report.Denied, 0)
	return report.Rate
}
