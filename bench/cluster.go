//go:build linux

package main

import (
	"log"
	"os"
	"slices"

	"github.com/waypost-dns/waypost/internal/lab"
)

const bothCores = serverCore + "," + clientCore

// cluster has two primaries on three etcd members take updates at once. No server is held to a core.
func (b *bench) cluster() string {
	_, endpoints := lab.StartEtcd(b, 3)
	bind := b.server("BIND", *numbers).named("", takesUpdates)
	bind.Command[slices.Index(bind.Command, "-n")+1] = "2"
	var primaries [2]*subject
	for i, name := range []string{"first primary", "second primary"} {
		primaries[i] = b.server(name, *numbers).waypost(b.binary, lab.With(lab.Primary(origin), "etcd "+endpoints))
	}
	for _, s := range append(primaries[:], bind) {
		s.Command = on(bothCores, s.Command...)
		s.begin()
	}

	var sum, share samples
	for range *rounds {
		before, _ := primaries[0].Serial(origin)
		files := [2]ports{b.ports(*numbers, *seconds*maxUpdateRate/2), b.ports(*numbers, *seconds*maxUpdateRate/2)}
		var runs [2]*run
		for i, s := range primaries {
			runs[i] = s.sendUpdates(*seconds, files[i].file, inFlight/2)
		}
		for i, s := range primaries {
			s.updates, s.worstUpdate = append(s.updates, runs[i].wait().rate()), max(s.worstUpdate, runs[i].slowest())
			lab.Check(b, os.Remove(files[i].file))
		}
		for _, s := range primaries {
			s.AwaitSerial(origin, before+uint32(runs[0].completed()+runs[1].completed()))
			s.calm()
		}
		log.Printf("the primaries: %.0f and %.0f updates a second", runs[0].rate(), runs[1].rate())
		sum = append(sum, runs[0].rate()+runs[1].rate())
		share = append(share, min(runs[0].rate(), runs[1].rate())/sum[len(sum)-1])
		b.measureUpdates(inFlight, bind)
	}

	var report table
	report.targets()
	report.atLeast("updates a second on two primaries, to one BIND's", 1, sum.over(bind.updates))
	report.atLeast("the slower primary's share of them, in the worst run", 0.4, slices.Min(share))
	report.header("server | updates a second | slowest")
	report.row("both primaries | %s | ", sum)
	for _, s := range append(primaries[:], bind) {
		report.row("%s | %s | %.0f ms", s.name, s.updates, s.worstUpdate)
	}
	return report.String()
}
