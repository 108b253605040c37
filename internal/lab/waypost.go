package lab

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// Root returns the directory of the checkout.
func Root(t T) string {
	t.Helper()
	return strings.TrimSpace(Command{}.Run(t, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/waypost-dns/waypost"))
}

// Checkout copies what a fresh clone would hold, with any uncommitted work.
func Checkout(t T) string {
	t.Helper()
	dir := t.TempDir()
	Command{Dir: Root(t)}.Run(t, "bash", "-eo", "pipefail", "-c",
		`git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$0"`, dir)
	return dir
}

var built struct {
	sync.Mutex
	dir string
	ok  bool
}

// Main runs a package's tests, and removes the programs that they built.
func Main(m interface{ Run() int }) {
	var err error
	built.dir, err = os.MkdirTemp("", "waypost-bin")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	_ = os.RemoveAll(built.dir)
	os.Exit(code)
}

// Binary returns the path of "coredns" or "waypost", built from the checkout.
// The package's TestMain must call Main.
func Binary(t T, name string) string {
	t.Helper()
	built.Lock()
	defer built.Unlock()
	if !built.ok {
		Command{Dir: Root(t)}.Run(t, "go", "build", "-o", built.dir+"/", "./build/coredns", "./cmd/waypost")
		built.ok = true
	}
	return filepath.Join(built.dir, name)
}

// Waypost makes the server our own binary with a Corefile.
func (s *Server) Waypost(corefile string) *Server {
	s.T.Helper()
	return s.CoreDNS(Binary(s.T, "coredns"), corefile)
}

// Express returns the stanza of an express listener on a port of its own, and a client of that.
func (s *Server) Express(properties ...string) (stanza string, fast Client) {
	s.T.Helper()
	address := Loopback(FreePort(s.T))
	return "express " + address + " {\n" + strings.Join(properties, "\n") + "\n}", Client{T: s.T, Addr: address}
}

// Block writes a server block that listens on loopback.
func Block(zone string, stanzas ...string) string {
	return zone + ":{port} {\nbind 127.0.0.1\n" + strings.Join(stanzas, "\n") + "\n}\n"
}

// Zone writes a server block for a zone with the lab's key, that anyone may
// transfer. Properties are the lines of its dynupdate stanza.
func Zone(zone, properties string, more ...string) string {
	return Block(zone, append(more, `
tsig {
	secrets lab.key
}
dynupdate {
`+properties+`
}
transfer {
	to *
}`)...)
}

// Primary is a Zone that the lab's key may update. Its files are ZONE.zone and
// ZONE.db, with the final dot of the zone's name as the separator.
func Primary(zone string, more ...string) string {
	return Zone(zone, "file "+zone+"zone\ndatabase "+zone+"db\nallow "+KeyName+" * *", more...)
}

// Secondary is a Zone that is transferred with the lab's key into ZONE.db.
func Secondary(zone string, primaries ...string) string {
	return Zone(zone, "database "+zone+"db\nprimary "+strings.Join(primaries, " ")+" key "+KeyName)
}

// With adds lines to the dynupdate stanza of a Zone.
func With(corefile string, properties ...string) string {
	return strings.Replace(corefile, "dynupdate {", "dynupdate {\n"+strings.Join(properties, "\n"), 1)
}

// Notifying makes a Zone notify secondaries.
func Notifying(corefile string, secondaries ...string) string {
	return strings.Replace(corefile, "to *", "to * "+strings.Join(secondaries, " "), 1)
}
