//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/waypost-dns/waypost/internal/lab"
)

// server has a zone file with a count of numbers, and no command yet.
func (b *bench) server(name string, count int) *subject {
	if b.zones[count] == "" {
		b.zones[count] = b.file(func(w lines) { writeZone(w, count) })
	}
	s := &subject{name: name, numbers: count, Server: lab.NewServer(b)}
	lab.Check(b, os.Link(b.zones[count], filepath.Join(s.Dir, origin+"zone")))
	return s
}

// waypost makes the server ours, and has all requests go to its express listener.
func (s *subject) waypost(binary, block string) *subject {
	stanza, fast := s.Express()
	s.own, s.ordinary, s.Client = true, s.Client, fast
	s.CoreDNS(binary, strings.Replace(block, "{\n", "{\n"+stanza+"\n", 1))
	return s
}

func (b *bench) primary(name string, count int) *subject {
	return b.server(name, count).waypost(b.binary, lab.Primary(origin))
}

// ordinaryListener is the same process, which must be running, at its other address.
func (s *subject) ordinaryListener(name string) *subject {
	server := *s.Server
	server.Client = s.ordinary
	return &subject{Server: &server, name: name, numbers: s.numbers, own: true}
}

const takesUpdates = "type primary; allow-update { key " + lab.KeyName + "; };"

// named takes what goes into its options and its zone statement, and any further statements.
func (s *subject) named(options, zone string, more ...string) *subject {
	s.BIND("minimal-responses yes; "+options, fmt.Sprintf("logging { category default { null; }; };\n%s\nzone %q { file %q; %s };",
		strings.Join(more, "\n"), origin, origin+"zone", zone))
	s.Command[1] = "-f" // with -g, it would print every update whatever its configuration says
	return s
}

// knot takes more lines for its zone.
func (s *subject) knot(zone ...string) *subject {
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
	tuned := strings.NewReplacer("any: info", "any: warning", "server:\n", "server:\n    udp-workers: 1\n    tcp-workers: 1\n")
	s.With(lab.Files{"knot.conf": tuned.Replace(lab.ReadFile(s.T, s.Dir, "knot.conf"))})
	return s
}

func (s *subject) nsd() *subject {
	s.Command, s.stop = []string{"nsd", "-d", "-c", "nsd.conf"}, syscall.SIGTERM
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
    zonefile: %[2]szone
`, s.Dir, origin)})
	return s
}

// stock builds CoreDNS with its own plugins and runtime settings.
func (b *bench) stock() (binary string) {
	binary = filepath.Join(b.TempDir(), "stock")
	lab.Command{Dir: lab.Root(b)}.Run(b, "go", "build", "-o", binary, "./test/stock")
	return binary
}

// table serves a file with a count of numbers.
func (b *bench) table(file string, count int) *subject {
	s := &subject{name: "Waypost, number table", numbers: count, Server: lab.NewServer(b)}
	return s.waypost(b.binary, lab.Block(origin, "enum {\nnumbers "+file+"\n}"))
}
