//go:build linux

package main

import (
	"log"
	"os"
	"strconv"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	soakLegs                 = 10
	soakQueries, soakUpdates = 20_000, 2000 // a second
	reloadEvery              = 10           // seconds
)

// soak keeps up queries, updates and reloads of the Corefile, and watches the memory.
func (b *bench) soak() string {
	s := b.primary("Waypost", *numbers).begin()
	queries, corefile, length := b.queryFile(*numbers), lab.ReadFile(b, s.Dir, "Corefile"), int(soak.Seconds())/soakLegs
	var (
		memory                 samples
		files                  [soakLegs]int
		asked, updated, missed float64
		reloads                int
	)
	for leg := range soakLegs {
		p := b.ports(*numbers, length*soakUpdates)
		before, _ := s.Serial(origin)
		asking := s.dnsperf(length, queries, "-Q", strconv.Itoa(soakQueries))
		updating := s.sendUpdates(length, p.file, inFlight, "-Q", strconv.Itoa(soakUpdates))
		tick := time.NewTicker(time.Second)
		for second := range length {
			if second%reloadEvery == 0 {
				reloads++
				if !s.Reload(corefile) {
					b.Fatalf("a reload failed:\n%s", s.Log())
				}
			}
			<-tick.C
			now, _ := s.memory()
			memory = append(memory, now)
		}
		tick.Stop()
		asked, updated = asked+asking.wait().completed(), updated+updating.wait().completed()
		missed += asking.lost() + updating.lost()
		s.checkSerial(before, updating.completed())
		s.checkPorted(p)
		var err error
		files[leg], err = s.family()[0].FileDescriptorsLen()
		lab.Check(b, err)
		lab.Check(b, os.Remove(p.file))
		log.Printf("soak: %.0f MB, %d open files", memory[leg*length:].median(), files[leg])
	}

	var report table
	// The history fills in the first legs.
	early, late := memory[2*length:4*length].median(), memory[(soakLegs-2)*length:].median()
	report.header("queries | updates | with no reply | reloads | MB in the second fifth | in the last | open files at first | at the end")
	report.row("%.0f | %.0f | %.0f | %d | %.0f | %.0f | %d | %d", asked, updated, missed, reloads, early, late, files[0], files[soakLegs-1])
	report.print("\n![Memory during the soak](soak.svg)\n")
	b.charts["soak.svg"] = lineChart("Resident megabytes under queries, updates and reloads", memory, soak.Minutes())
	return report.String()
}
