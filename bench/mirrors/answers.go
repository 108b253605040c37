//go:build linux

package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// firstAnswersPerRound is how many new names each resolver is asked for in a round.
	firstAnswersPerRound = 8
	// firstAnswerSpacing is the pause after each of those.
	firstAnswerSpacing = 30 * time.Millisecond
	// cachedNames is how many names the queries of measureQueryRate ask for.
	cachedNames = 50
)

// measureFirstAnswers times queries for names that nobody has asked for, and returns a Markdown table.
func measureFirstAnswers(t lab.T, n *network, binary string) string {
	resolvers := startAll(t, binary, resolvers)
	defer stopAll(resolvers)
	millis := make([]measure.Samples, len(resolvers))
	bestFirst := make([]int, len(resolvers))
	for round := range firstAnswersPerRound * *rounds {
		for i, resolver := range resolvers {
			s := n.newSite(round)
			start := time.Now()
			addrs, _ := resolver.resolve(s)
			millis[i].Add(measure.Millis(time.Since(start)))

			if addrs == nil {
				t.Fatalf("%s gives no answer:\n%s", resolver.name, resolver.server.Log())
			}
			if addrs[0] == address(s.id, bestMirror) {
				bestFirst[i]++
			}
			time.Sleep(firstAnswerSpacing)
		}
	}

	text := []byte("\n| resolver | first answer, median | mean | has the best mirror first |\n" +
		"| --- | --- | --- | --- |\n")
	for i, resolver := range resolvers {
		text = fmt.Appendf(text, "| %s | %.1f ms | %.1f ms | %d of %d |\n",
			resolver.name, millis[i].Median(), millis[i].Mean(), bestFirst[i], len(millis[i]))
	}
	return string(text)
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
		plainRate.Add(rateForOneSecond(t, plain, queries))
		selectingRate.Add(rateForOneSecond(t, selecting, queries))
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

func rateForOneSecond(t lab.T, s *lab.Server, queries string) float64 {
	output := lab.Command{}.Run(t, measure.DnsperfCommand(s.Addr, 1, queries)...)
	report, err := measure.ParseReport(output)
	lab.Check(t, err)
	lab.Equal(t, "the count of NXDOMAIN", report.Denied, 0)
	return report.Rate
}
