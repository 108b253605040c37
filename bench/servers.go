//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/waypost-dns/waypost/internal/lab"
)

// takesUpdates is the zone statement of a BIND primary that the lab's key may update.
const takesUpdates = "type primary; allow-update { key " + lab.KeyName + "; };"

// serverWithoutFile sets up a server that is to have a count of numbers. One of the methods asWaypost,
// asBIND, asKnot and asNSD then says which program it runs.
func (b *bench) serverWithoutFile(name string, count int) *subject {
	return &subject{Server: lab.NewServer(b), name: name, numbers: count}
}

// server is serverWithoutFile for a server that has its numbers in a zone file.
func (b *bench) server(name string, count int) *subject {
	s := b.serverWithoutFile(name, count)
	lab.Check(b, os.Link(b.zoneFile(count), filepath.Join(s.Dir, zoneFileName)))
	return s
}

// primary sets up our server as the primary of a zone with a count of numbers.
func (b *bench) primary(name string, count int) *subject {
	return b.server(name, count).asWaypost(b.binary, lab.Primary(origin))
}

// tableServer sets up our server with a number table, whose file has a count of numbers.
func (b *bench) tableServer(file string, count int) *subject {
	s := b.serverWithoutFile("Waypost, number table", count)
	return s.asWaypost(b.binary, lab.Block(origin, "enum {\nnumbers "+file+"\n}"))
}

// asWaypost makes the server ours. It adds an express listener to the block, and all requests go there.
func (s *subject) asWaypost(binary, block string) *subject {
	stanza, express := s.Express()
	s.isOurs = true
	s.ordinaryClient = s.Client
	s.Client = express
	s.CoreDNS(binary, strings.Replace(block, "{\n", "{\n"+stanza+"\n", 1))
	return s
}

// atOrdinaryListener returns a subject for the same process, whose requests go to CoreDNS's own
// listener. The process must be running.
func (s *subject) atOrdinaryListener(name string) *subject {
	server := *s.Server
	server.Client = s.ordinaryClient
	return &subject{Server: &server, name: name, numbers: s.numbers, isOurs: true}
}

// asBIND makes the server a named. It takes what goes into the options and into the zone statement, and
// any further statements.
func (s *subject) asBIND(options, zone string, more ...string) *subject {
	statements := fmt.Sprintf("%s\nzone %q { file %q; %s };", strings.Join(more, "\n"), origin, zoneFileName, zone)
	return s.asQuietBIND(options, statements)
}

// asQuietBIND makes the server a named that logs nothing, with any zones.
func (s *subject) asQuietBIND(options, statements string) *subject {
	s.BIND("minimal-responses yes; "+options, "logging { category default { null; }; };\n"+statements)
	// With -g, named would print every update, whatever its configuration says.
	s.Command[slices.Index(s.Command, "-g")] = "-f"
	return s
}

// asKnot makes the server a knotd with one worker and a quiet log. It takes more lines for the zone.
func (s *subject) asKnot(zone ...string) *subject {
	s.sharesSerials = true
	s.Knot(fmt.Sprintf(`
acl:
  - id: key
    key: %s
    action: [transfer, update]
zone:
  - domain: %s
    acl: key
    zonefile-sync: -1
    journal-content: changes
    journal-max-usage: 4G
    journal-max-depth: 1000000
    %s
`, lab.KeyName, origin, strings.Join(zone, "\n    ")))

	tuning := strings.NewReplacer(
		"any: info", "any: warning",
		"server:\n", "server:\n    udp-workers: 1\n    tcp-workers: 1\n",
	)
	s.With(lab.Files{"knot.conf": tuning.Replace(lab.ReadFile(s.T, s.Dir, "knot.conf"))})
	return s
}

// asNSD makes the server an nsd with one worker and no rate limit.
func (s *subject) asNSD() *subject {
	s.Command = []string{"nsd", "-d", "-c", "nsd.conf"}
	s.stopSignal = syscall.SIGTERM
	s.With(lab.Files{"nsd.conf": fmt.Sprintf(`
server:
    ip-address: 127.0.0.1@{port}
    server-count: 1
    minimal-responses: yes
    rrl-ratelimit: 0
    rrl-whitelist-ratelimit: 0
    zonesdir: %[1]q
    xfrdir: %[1]q
    username: ""
    database: ""
    pidfile: ""
    xfrdfile: ""
    zonelistfile: "zone.list"
remote-control:
    control-enable: no
zone:
    name: %[2]s
    zonefile: %[3]s
`, s.Dir, origin, zoneFileName)})
	return s
}

// buildStockCoreDNS builds CoreDNS with its own plugins and runtime settings, and returns the binary.
func (b *bench) buildStockCoreDNS() string {
	binary := filepath.Join(b.TempDir(), "stock")
	lab.Command{Dir: lab.Root(b)}.Run(b, "go", "build", "-o", binary, "./test/stock")
	return binary
}
