//go:build linux

package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/lab"
)

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// firstAnswers times queries for names that nobody has asked for.
func firstAnswers(t lab.T, n *network, all []contender) string {
	all = all[1:]
	millis, best := make([][]float64, len(all)), make([]int, len(all))
	for round := range 8 * *rounds {
		for i, who := range all {
			s, start := n.newSite(round), time.Now()
			addrs := who.resolve(s)
			millis[i] = append(millis[i], time.Since(start).Seconds()*1000)
			if addrs == nil {
				t.Fatalf("%s gives no answer:\n%s", who.name, who.server.Log())
			} else if addrs[0] == address(s.id, 0) {
				best[i]++
			}
		}
	}
	text := []byte("\n| resolver | first answer, median | has the best mirror first |\n| --- | --- | --- |\n")
	for i, who := range all {
		text = fmt.Appendf(text, "| %s | %.1f ms | %d of %d |\n", who.name, median(millis[i]), best[i], len(millis[i]))
	}
	return string(text)
}

const cachedNames = 50

// queryRate compares a chain with and without the plugin, in alternating runs.
func queryRate(t lab.T, n *network, binary string) string {
	var (
		servers [2]*lab.Server
		queries strings.Builder
	)
	for i, stanza := range []string{"", defaultStanza} {
		servers[i] = lab.NewServer(t).CoreDNS(binary, corefile(stanza))
		servers[i].Command = append([]string{"taskset", "-c", "0"}, servers[i].Command...)
		defer servers[i].Start().Kill()
	}
	for i := range cachedNames {
		name := n.newSite(i).name()
		fmt.Fprintln(&queries, name, "A")
		for _, s := range servers {
			s.Query(name, dns.TypeA)
		}
	}
	for line := range strings.Lines(queries.String()) {
		servers[1].Await("a choice", func() bool { return len(servers[1].Answer(strings.Fields(line)[0], dns.TypeA)) < len(mirrors) })
	}

	in := lab.Command{Dir: t.TempDir()}
	lab.Files{"queries": queries.String()}.Write(t, in.Dir)
	var rates [2][]float64
	var ratios []float64
	for run := range *seconds {
		for i, s := range servers {
			report := in.Run(t, "taskset", "-c", "1", "dnsperf", "-s", "127.0.0.1", "-p", strconv.Itoa(s.Port), "-l", "1", "-d", "queries")
			m := regexp.MustCompile(`(?s)NOERROR \d+ \(100.00%\).*per second:\s+([\d.]+)`).FindStringSubmatch(report)
			if m == nil {
				t.Fatalf("not every reply was NOERROR:\n%s", report)
				return ""
			}
			rate, err := strconv.ParseFloat(m[1], 64)
			lab.Check(t, err)
			rates[i] = append(rates[i], rate)
		}
		ratios = append(ratios, rates[1][run]/rates[0][run])
	}
	return fmt.Sprintf("\nCached queries a second: %.0f with mirrorselect, %.0f without; the median ratio is %.2f (target: at least 0.9).\n",
		median(rates[1]), median(rates[0]), median(ratios))
}
