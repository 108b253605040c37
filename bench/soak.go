//go:build linux

package main

import (
	"log"
	"os"
	"strconv"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	// soakLegs is how many equal parts the soak has. Each has its own runs of dnsperf, and its checks.
	soakLegs = 10

	soakQueriesPerSecond = 20_000
	soakUpdatesPerSecond = 2000
	secondsPerReload     = 10
)

// A soakTest is a server under a long, steady load, with what has been seen of it so far.
type soakTest struct {
	server     *subject
	corefile   string
	queryFile  string
	legSeconds int

	residentMB measure.Samples // It has a sample for each second.
	openFiles  []int           // It has the count at the end of each leg.
	queries    float64
	updates    float64
	unanswered float64
	reloads    int
}

// soak keeps up queries, updates and reloads of the Corefile, and watches the memory.
func (b *bench) soak() string {
	server := b.primary("Waypost", *numbers).begin()
	test := &soakTest{
		server:     server,
		corefile:   lab.ReadFile(b, server.Dir, "Corefile"),
		queryFile:  b.queryFile(*numbers),
		legSeconds: int(soak.Seconds()) / soakLegs,
	}
	for leg := range soakLegs {
		updates := b.portings(*numbers, test.legSeconds*soakUpdatesPerSecond)
		test.runLeg(updates)
		lab.Check(b, os.Remove(updates.path))
		log.Printf("soak: %.0f MB, %d open files", test.medianMB(leg, leg+1), test.openFiles[leg])
	}

	const title = "Resident megabytes under queries, updates and reloads"
	b.charts["soak.svg"] = lineChart(title, test.residentMB, soak.Minutes())
	return test.report()
}

func (t *soakTest) runLeg(updates portingFile) {
	s := t.server
	serialBefore, _ := s.Serial(origin)
	asking := s.dnsperf(t.legSeconds, t.queryFile, "-Q", strconv.Itoa(soakQueriesPerSecond))
	updating := s.sendUpdates(t.legSeconds, updates.path, inFlight, "-Q", strconv.Itoa(soakUpdatesPerSecond))
	t.reloadAndWatchMemory()

	asked := asking.wait()
	updated := updating.wait()
	t.queries += asked.Completed
	t.updates += updated.Completed
	t.unanswered += asked.Lost + updated.Lost
	s.checkSerial(serialBefore, updated.Completed)
	s.checkPorted(updates)

	openFiles, err := s.processes()[0].FileDescriptorsLen()
	lab.Check(s.T, err)
	t.openFiles = append(t.openFiles, openFiles)
}

// reloadAndWatchMemory takes a sample of the memory each second for the length of a leg, and reloads
// the Corefile now and then.
func (t *soakTest) reloadAndWatchMemory() {
	s := t.server
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for second := range t.legSeconds {
		if second%secondsPerReload == 0 {
			t.reloads++
			if !s.Reload(t.corefile) {
				s.T.Fatalf("a reload failed:\n%s", s.Log())
			}
		}
		<-ticker.C
		t.residentMB.Add(s.memory().nowMB)
	}
}

// medianMB returns the median of the memory from the start of one leg to the start of another.
func (t *soakTest) medianMB(fromLeg, toLeg int) float64 {
	return t.residentMB[fromLeg*t.legSeconds : toLeg*t.legSeconds].Median()
}

func (t *soakTest) report() string {
	// The first fifth does not count, because the history is still filling then.
	const fifth = soakLegs / 5
	earlyMB := t.medianMB(fifth, 2*fifth)
	lateMB := t.medianMB(soakLegs-fifth, soakLegs)

	var report table
	report.header("queries | updates | with no reply | reloads | MB in the second fifth | in the last | " +
		"open files at first | at the end")
	report.row("%.0f | %.0f | %.0f | %d | %.0f | %.0f | %d | %d",
		t.queries, t.updates, t.unanswered, t.reloads, earlyMB, lateMB, t.openFiles[0], t.openFiles[soakLegs-1])
	report.printf("\n![Memory during the soak](soak.svg)\n")
	return report.String()
}
