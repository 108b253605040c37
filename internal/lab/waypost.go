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

// Checkout copies what a fresh clone would hold, with any uncommitted work, and returns the directory.
func Checkout(t T) string {
	t.Helper()
	dir := t.TempDir()
	const copyFiles = `git ls-files -z --cached --others --exclude-standard |
		tar -c --null --ignore-failed-read -T - |
		tar -x -C "$0"`
	Command{Dir: Root(t)}.Run(t, "bash", "-eo", "pipefail", "-c", copyFiles, dir)
	return dir
}

// built has the programs that Binary builds, once for all the tests of a package.
var built struct {
	sync.Mutex
	dir  string
	done bool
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
	if !built.done {
		Command{Dir: Root(t)}.Run(t, "go", "build", "-o", built.dir+"/", "./build/coredns", "./cmd/waypost")
		built.done = true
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
	stanza = "express " + address + " {\n" + strings.Join(properties, "\n") + "\n}"
	return stanza, Client{T: s.T, Addr: address}
}
