//go:build linux

package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

const (
	catalogZone = "catalog.test."
	// smallZone has the ten records of a hosted domain.
	smallZone = `$TTL 3600
@ SOA ns1.example.net. hostmaster.example.net. 1 3600 600 604800 300
@ NS ns1.example.net.
@ NS ns2.example.net.
@ A 192.0.2.1
@ AAAA 2001:db8::1
@ MX 10 mail
@ TXT "v=spf1 mx -all"
mail A 192.0.2.2
www A 192.0.2.1
ftp CNAME www
`
	// addedZones is how many zones are added one by one.
	addedZones = 20
	// zoneQueries is the length of the file of queries.
	zoneQueries = 200_000
)

func zoneName(i int) string { return fmt.Sprintf("customer%d.test", i) }

// A host is a server with many small zones, and what was measured of it.
type host struct {
	*subject
	zones int
	// admin is a client of the portal, which only our servers have.
	admin lab.Visitor

	startSeconds   measure.Samples
	restartSeconds measure.Samples
	fillSeconds    measure.Samples
	addMillis      measure.Samples
	updatedMB      float64
	openFiles      int
}

// zones compares our server with BIND on thousands of small zones, and then with ten times as many.
func (b *bench) zones() string {
	ours := b.ourHost("Waypost", *zoneCount)
	bind := b.bindHost(*zoneCount)
	single := b.ourHost("Waypost, one zone", 1)
	b.syncDisks()
	single.start()
	for range slowRounds() {
		ours.measureStart()
		bind.measureStart()
	}

	manyQueries := b.zoneQueryFile(ours.zones)
	singleQueries := b.zoneQueryFile(1)
	for range *rounds * *seconds {
		ours.measureQueries(manyQueries)
		single.measureQueries(singleQueries)
		bind.measureQueries(manyQueries)
	}
	for range slowRounds() {
		ours.fillSeconds.Add(b.fillOurSecondary(bind))
		bind.fillSeconds.Add(b.fillBINDSecondary(bind))
	}
	ours.measureAdding()
	ours.updateEveryZone()
	bind.updateEveryZone()
	for range slowRounds() {
		ours.measureRestart()
		bind.measureRestart()
	}
	ours.Kill()
	bind.Kill()

	huge := b.ourHost("Waypost, ten times the zones", ours.zones*growth)
	b.syncDisks()
	huge.measureStart()
	hugeQueries := b.zoneQueryFile(huge.zones)
	for range *seconds {
		huge.measureQueries(hugeQueries)
	}
	huge.measureAdding()
	huge.updateEveryZone()
	huge.measureRestart()
	return zonesReport(ours, bind, single, huge)
}

func zonesReport(ours, bind, single, huge *host) string {
	var report table
	const columns = "measure | Waypost, %[1]d zones | BIND, %[1]d | ratio | Waypost, %d"
	report.header(fmt.Sprintf(columns, ours.zones, huge.zones))
	row := func(name, format string, read func(*host) float64) {
		report.row("%s | "+format+" | "+format+" | %.2f | "+format,
			name, read(ours), read(bind), read(ours)/read(bind), read(huge))
	}
	row("start from the files", "%.2f s", func(h *host) float64 { return h.startSeconds.Median() })
	row("memory after it", "%.0f MB", func(h *host) float64 { return h.restingMB })
	row("restart after an update of each zone", "%.2f s", func(h *host) float64 { return h.restartSeconds.Median() })
	row("memory after it", "%.0f MB", func(h *host) float64 { return h.updatedMB })
	row("queries a CPU second, over all zones", "%.0f", func(h *host) float64 { return h.queriesPerCPU.Median() })
	report.row("filling an empty secondary from a catalog | %.1f s | %.1f s | %.2f |",
		ours.fillSeconds.Median(), bind.fillSeconds.Median(), ours.fillSeconds.RatioTo(bind.fillSeconds))
	report.row("adding one zone | %.1f ms | | | %.1f ms", ours.addMillis.Median(), huge.addMillis.Median())
	report.row("most open files seen | %d | %d | | %d", ours.openFiles, bind.openFiles, huge.openFiles)
	report.printf("\nQueries over %d zones run at %.2f of the rate with one.\n",
		ours.zones, ours.queriesPerCPU.RatioTo(single.queriesPerCPU))
	return report.String()
}

// newHost writes the files of a server's zones.
func (b *bench) newHost(name string, zones int) *host {
	h := &host{subject: b.serverWithoutFile(name, 0), zones: zones}
	dir := filepath.Join(h.Dir, "zones")
	lab.Check(b, os.Mkdir(dir, 0o755))
	for i := range zones {
		lab.Check(b, os.WriteFile(filepath.Join(dir, zoneName(i)+".zone"), []byte(smallZone), 0o644))
	}
	return h
}

func (b *bench) ourHost(name string, zones int) *host {
	h := b.newHost(name, zones)
	var portal string
	portal, h.admin = h.Portal()
	properties := "file zones/{zone}.zone\ndatabase data/{zone}.db\nreload 5s\nallow " + lab.KeyName + " * *"
	h.asWaypost(b.binary, lab.Zone("test.", properties, portal))
	return h
}

// bindHost sets up a BIND with a catalog of its zones, from which both kinds of secondary are filled.
func (b *bench) bindHost(zones int) *host {
	h := b.newHost("BIND", zones)
	var catalog, statements strings.Builder
	catalog.WriteString(lab.Apex + "version TXT 2\n")
	fmt.Fprintf(&statements, "zone %q { type primary; file \"catalog\"; };\n", catalogZone)
	for i := range zones {
		fmt.Fprintf(&catalog, "m%d.zones PTR %s.\n", i, zoneName(i))
		fmt.Fprintf(&statements, "zone %[1]q { file \"zones/%[1]s.zone\"; %s };\n", zoneName(i), takesUpdates)
	}
	h.With(lab.Files{"catalog": catalog.String()})
	h.asQuietBIND("transfers-out 100;", statements.String())
	return h
}

// start launches the server, and returns the seconds until every zone answers.
func (h *host) start() float64 {
	h.Command = measure.Pin(measure.ServerCore, h.Command...)
	h.knownProcesses = nil
	start := time.Now()
	h.Launch()
	h.AwaitFor(startLimit, "an answer", func() bool { return h.hasZone(h.zones - 1) })
	took := time.Since(start)

	// BIND answers while it still loads. The time for asking counts only up to a zone that was missing.
	for i := range h.zones {
		if !h.hasZone(i) {
			h.AwaitFor(startLimit, "every zone", func() bool { return h.hasZone(i) })
			took = time.Since(start)
		}
	}
	log.Printf("%s has %d zones after %s", h.name, h.zones, took.Round(time.Millisecond))
	h.noteOpenFiles()
	return took.Seconds()
}

func (h *host) hasZone(i int) bool {
	reply, err := h.Try("udp", lab.Question(zoneName(i)+".", dns.TypeSOA), startPollTimeout)
	return err == nil && len(reply.Answer) == 1
}

func (h *host) noteOpenFiles() {
	count, err := h.processes()[0].FileDescriptorsLen()
	lab.Check(h.T, err)
	h.openFiles = max(h.openFiles, count)
}

func (h *host) measureStart() {
	if h.Process != nil {
		h.Kill()
	}
	h.startSeconds.Add(h.start())
	time.Sleep(halfARun())
	h.restingMB = h.memory().nowMB
}

func (h *host) measureRestart() {
	h.Kill()
	h.restartSeconds.Add(h.start())
	if serial, _ := h.Serial(zoneName(h.zones-1) + "."); serial != 2 {
		h.T.Fatalf("%s has come back with serial %d", h.name, serial)
	}
	time.Sleep(halfARun())
	h.updatedMB = h.memory().nowMB
}

// measureAdding times new zones, from the request to their first answer.
func (h *host) measureAdding() {
	body := fmt.Sprintf(`{"text": %q}`, smallZone)
	for i := h.zones; i < h.zones+addedZones; i++ {
		start := time.Now()
		h.admin.Do("PUT", "/api/v1/zones/"+zoneName(i), body).Expect(h.T, 201)
		if !h.hasZone(i) {
			h.T.Fatalf("%s does not answer for %s", h.name, zoneName(i))
		}
		h.addMillis.Add(measure.Millis(time.Since(start)))
		// The work that follows one zone in the background is not to count against the next.
		time.Sleep(halfARun() / addedZones)
	}
}

func (h *host) updateEveryZone() {
	path := writeLines(h.T, h.zones, func(i int) string {
		return fmt.Sprintf("%s.\nadd new 60 A 192.0.2.9\nsend", zoneName(i))
	})
	run := h.sendUpdates(int(startLimit.Seconds()), path, inFlight)
	for !run.Exited() {
		h.noteOpenFiles()
		time.Sleep(memoryInterval)
	}
	report := run.wait()
	if int(report.Completed) != h.zones {
		h.T.Fatalf("%s has acknowledged %.0f of %d updates", h.name, report.Completed, h.zones)
	}
	log.Printf("%s: %.0f first updates a second", h.name, report.Rate)
	h.awaitIdle()
}

func (b *bench) zoneQueryFile(zones int) string {
	random := rand.New(rand.NewPCG(1, 1))
	return writeLines(b, zoneQueries, func(int) string { return "www." + zoneName(random.IntN(zones)) + ". A" })
}

// writeLines writes a temporary file, and returns its path.
func writeLines(t lab.T, count int, line func(int) string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(line(i) + "\n")
	}
	dir := t.TempDir()
	lab.Files{"lines": text.String()}.Write(t, dir)
	return filepath.Join(dir, "lines")
}
