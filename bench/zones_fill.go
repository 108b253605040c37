//go:build linux

package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/waypost-dns/waypost/bench/measure"
	"github.com/waypost-dns/waypost/internal/lab"
)

// fillPoll is the pause between two looks at a secondary that is being filled.
const fillPoll = 100 * time.Millisecond

// fillOurSecondary returns the seconds in which our server copies all the zones of a primary's catalog.
func (b *bench) fillOurSecondary(primary *host) float64 {
	h := &host{subject: b.serverWithoutFile("Waypost as a secondary", 0), zones: primary.zones}
	properties := fmt.Sprintf("database data/{zone}.db\ncatalog %s\nprimary %s key %s",
		catalogZone, primary.Addr, lab.KeyName)
	h.asWaypost(b.binary, lab.Zone("test.", properties))
	return b.fill(h)
}

// fillBINDSecondary is the same for BIND. By default that asks for 20 serials a second and makes two
// transfers at once, so it gets a rate that does not hold it back, and as many transfers as ours makes.
func (b *bench) fillBINDSecondary(primary *host) float64 {
	h := &host{subject: b.serverWithoutFile("BIND as a secondary", 0), zones: primary.zones}
	from := fmt.Sprintf("{ 127.0.0.1 port %d key %s; }", primary.Port, lab.KeyName)
	lab.Check(b, os.Mkdir(filepath.Join(h.Dir, "data"), 0o755))
	options := fmt.Sprintf(`serial-query-rate 100000; transfers-in 8; transfers-per-ns 8;
		catalog-zones { zone %q default-primaries %s zone-directory "data" min-update-interval 0; };`,
		catalogZone, from)
	h.asQuietBIND(options, fmt.Sprintf(`zone %q { type secondary; file "catalog"; primaries %s; };`, catalogZone, from))
	return b.fill(h)
}

// fill runs an empty secondary on the core that its primary does not have, until it answers for every zone.
func (b *bench) fill(h *host) float64 {
	b.syncDisks()
	h.Command = measure.Pin(measure.ClientCore, h.Command...)
	start := time.Now()
	h.Launch()
	defer h.Kill()

	// Looking at the directory takes the server less time than being asked for each zone.
	h.AwaitFor(startLimit, "a file for each zone", func() bool {
		time.Sleep(fillPoll)
		files, _ := os.ReadDir(filepath.Join(h.Dir, "data"))
		return len(files) >= h.zones
	})
	took := time.Since(start)
	for i := range h.zones {
		h.Await("every zone", func() bool { return h.hasZone(i) })
	}
	log.Printf("%s has %d zones after %s", h.name, h.zones, took.Round(time.Millisecond))
	return took.Seconds()
}
