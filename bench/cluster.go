//go:build linux

package main

import (
	"log"
	"os"
	"slices"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	bothCores   = measure.ServerCore + "," + measure.ClientCore
	etcdMembers = 3
)

// cluster has two primaries on three etcd members take updates at once. No server is held to a core.
func (b *bench) cluster() string {
	_, endpoints := lab.StartEtcd(b, etcdMembers)
	bind := b.server("BIND", *numbers).asBIND("", takesUpdates)
	workersArgument := slices.Index(bind.Command, "-n") + 1
	bind.Command[workersArgument] = "2"

	corefile := lab.With(lab.Primary(origin), "etcd "+endpoints)
	first := b.server("first primary", *numbers).asWaypost(b.binary, corefile)
	second := b.server("second primary", *numbers).asWaypost(b.binary, corefile)
	servers := []*subject{first, second, bind}
	for _, s := range servers {
		s.Command = measure.Pin(bothCores, s.Command...)
		s.begin()
	}

	var jointRate, slowerShare measure.Samples
	for range *rounds {
		rates := b.updateTogether([2]*subject{first, second})
		log.Printf("the primaries: %.0f and %.0f updates a second", rates[0], rates[1])
		sum := rates[0] + rates[1]
		jointRate.Add(sum)
		slowerShare.Add(min(rates[0], rates[1]) / sum)
		b.measureUpdates(inFlight, bind)
	}

	var report table
	report.ratios()
	report.ratio("updates a second on two primaries, to one BIND's", jointRate.RatioTo(bind.updateRate))
	report.ratio("the slower primary's share of them, in the worst run", slices.Min(slowerShare))
	report.header("server | updates a second | slowest")
	report.row("both primaries | %s | ", jointRate)
	for _, s := range servers {
		report.row("%s | %s | %.0f ms", s.name, s.updateRate, s.slowestUpdateMillis)
	}
	return report.String()
}

// updateTogether gives each of two primaries half of the load at the same time, and returns their
// rates. It waits until both have all the updates.
func (b *bench) updateTogether(primaries [2]*subject) [2]float64 {
	serial, _ := primaries[0].Serial(origin)
	var files [2]portingFile
	for i := range files {
		files[i] = b.portings(*numbers, *seconds*maxUpdateRate/2)
	}
	var runs [2]*run
	for i, s := range primaries {
		runs[i] = s.sendUpdates(*seconds, files[i].path, inFlight/2)
	}

	var rates [2]float64
	for i, s := range primaries {
		report := runs[i].wait()
		s.recordUpdates(report)
		rates[i] = report.Rate
		serial += uint32(report.Completed)
		lab.Check(b, os.Remove(files[i].path))
	}
	for _, s := range primaries {
		s.AwaitSerial(origin, serial)
		s.awaitIdle()
	}
	return rates
}
