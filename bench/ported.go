//go:build linux

package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/lab"
)

// Ported data is like a national portability database: blocks, in each of which some numbers have gone elsewhere.
const (
	numbersPerBlock = 10_000
	portedPerBlock  = 4_000
	routingNumbers  = 5_000

	firstBlock         = 1_200_200
	firstRoutingNumber = 12_022_000_000
	routingNumberGap   = 1_000
	// maxPorted keeps all blocks below the country code 1.
	maxPorted = (2_000_000 - firstBlock) * portedPerBlock

	// A sample has checkedPerBlock numbers, ported or not, from each of about checkedBlocks blocks.
	checkedBlocks   = 200
	checkedPerBlock = 25
	bytesPerKiB     = 1024
)

// A porting is one number that has left its block.
type porting struct {
	number  int64
	routing int64
}

// portingsOf returns the ported numbers of the block with an index, in no order.
func portingsOf(block int) []porting {
	random := rand.New(rand.NewPCG(3, uint64(block)))
	portings := make([]porting, portedPerBlock)
	for i, last := range random.Perm(numbersPerBlock)[:portedPerBlock] {
		portings[i] = porting{
			number:  int64(firstBlock+block)*numbersPerBlock + int64(last),
			routing: firstRoutingNumber + routingNumberGap*random.Int64N(routingNumbers),
		}
	}
	return portings
}

func (p porting) uri() string {
	return "tel:+" + strconv.FormatInt(p.number, 10) + ";npdi;rn=+" + strconv.FormatInt(p.routing, 10)
}

func (b *bench) portedFile(blocks int) string {
	return b.file(func(line lineWriter) {
		line("number,uri")
		for block := range blocks {
			line("+%d*,sip:{number}@block%d.example.net", firstBlock+block, block)
			for _, p := range portingsOf(block) {
				line("+%d,%s", p.number, p.uri())
			}
		}
	})
}

// checkPorted compares a sample of a server's answers with what the generator says.
func (s *subject) checkPortedSample(blocks int) {
	random := rand.New(rand.NewPCG(4, 4))
	for block := 0; block < blocks; block += 1 + blocks/checkedBlocks {
		regexps := make(map[int64]string)
		for _, p := range portingsOf(block) {
			regexps[p.number] = "!^.*$!" + p.uri() + "!"
		}
		for range checkedPerBlock {
			digits := int64(firstBlock+block)*numbersPerBlock + random.Int64N(numbersPerBlock)
			want, isPorted := regexps[digits]
			if !isPorted {
				want = fmt.Sprintf(`!^(.*)$!sip:\\1@block%d.example.net!`, block)
			}
			n, err := e164.Parse(fmt.Sprint("+", digits), "")
			lab.Check(s.T, err)
			reply := s.Query(n.Name(origin), dns.TypeNAPTR)
			if len(reply.Answer) != 1 || reply.Answer[0].(*dns.NAPTR).Regexp != want {
				s.T.Fatalf("%s should give %s for %s, and replies\n%s", s.name, want, n, reply)
			}
		}
	}
}

// A filling is what it has cost to bring the numbers into a server.
type filling struct {
	seconds    float64
	cpuSeconds float64
	peakMB     float64
	restingMB  float64
}

// ported measures a nation's ported numbers, as a table and as a live zone.
func (b *bench) ported() string {
	blocks := max(1, *portedCount/portedPerBlock)
	file := b.portedFile(blocks)

	served := b.tableServer(file, 0)
	served.firstName = origin
	asTable := filling{seconds: served.launch(), cpuSeconds: served.cpuSeconds()}
	served.checkPortedSample(blocks)
	time.Sleep(halfARun())
	asTable.restingMB = served.memory().nowMB
	asTable.peakMB = served.memory().peakMB
	served.Kill()

	live := b.startEmptyZone(0)
	live.firstName = origin
	live.Stop()
	database := filepath.Join(live.Dir, origin+"db")
	asZone := b.importIntoDatabase(database, file)
	restartSeconds := live.launch()
	live.checkPortedSample(blocks)
	time.Sleep(halfARun())
	asZone.restingMB = live.memory().nowMB
	live.Kill()
	info, err := os.Stat(database)
	lab.Check(b, err)

	count := float64(blocks * portedPerBlock)
	var report table
	report.header(fmt.Sprintf("%.0f ported numbers | as a table | as a live zone", count))
	report.row("bytes a number, at rest | %.1f | %.1f",
		asTable.restingMB*bytesPerMB/count, asZone.restingMB*bytesPerMB/count)
	report.row("MB at rest | %.0f | %.0f", asTable.restingMB, asZone.restingMB)
	report.row("MB at the peak of loading | %.0f | %.0f", asTable.peakMB, asZone.peakMB)
	report.row("seconds of loading | %.0f | %.0f", asTable.seconds, asZone.seconds)
	report.row("numbers loaded a CPU second | %.0f | %.0f", count/asTable.cpuSeconds, count/asZone.cpuSeconds)
	report.row("seconds of a restart | as of loading | %.1f", restartSeconds)
	report.row("MB of the database | | %.0f", float64(info.Size())/bytesPerMB)
	return report.String()
}

// importIntoDatabase runs waypost import on the servers' core.
func (b *bench) importIntoDatabase(database, file string) filling {
	command := measure.Pin(measure.ServerCore, b.waypost(), "import", "--database", database, file)
	process := exec.Command(command[0], command[1:]...)
	start := time.Now()
	out, err := process.CombinedOutput()
	took := time.Since(start)
	if err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	log.Printf("the import has taken %s", took.Round(time.Millisecond))

	state := process.ProcessState
	return filling{
		seconds:    took.Seconds(),
		cpuSeconds: (state.UserTime() + state.SystemTime()).Seconds(),
		peakMB:     float64(state.SysUsage().(*syscall.Rusage).Maxrss) * bytesPerKiB / bytesPerMB,
	}
}
