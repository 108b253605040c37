// Package lab runs real servers on loopback, for the tests and the benchmark.
package lab

import (
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// T is the part of testing.TB that the lab needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
	TempDir() string
}

// Patience is how long the lab waits for anything. It only bounds a failure.
const Patience = 2 * time.Minute

// Check ends the test on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Eventually waits until done holds.
func Eventually(t T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// FreePort finds a port that is free on 127.0.0.1 for UDP and TCP. It is below
// the range from which clients get theirs, so it stays free.
func FreePort(t T) int {
	t.Helper()
	for range 100 {
		port := 20000 + rand.IntN(12000)
		tcp, err := net.Listen("tcp", Loopback(port))
		if err != nil {
			continue
		}
		udp, err := net.ListenPacket("udp", Loopback(port))
		Check(t, tcp.Close())
		if err == nil {
			Check(t, udp.Close())
			return port
		}
	}
	t.Fatalf("there is no free port")
	return 0
}

// Loopback gives the address of a port on 127.0.0.1.
func Loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// Files is file contents by name.
type Files map[string]string

// Write puts the files in a directory, each in one step.
func (f Files) Write(t T, dir string) {
	t.Helper()
	for name, content := range f {
		path := filepath.Join(dir, name)
		Check(t, os.WriteFile(path+".new", []byte(content), 0o644))
		Check(t, os.Rename(path+".new", path))
	}
}

// ReadFile returns a file's content.
func ReadFile(t T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	Check(t, err)
	return string(content)
}

// Fixture unpacks testdata/NAME.gz, which the first release of its format wrote. Fixtures never change.
func Fixture(t T, name string) (path string) {
	t.Helper()
	packed, err := gzip.NewReader(strings.NewReader(ReadFile(t, "testdata", name+".gz")))
	Check(t, err)
	content, err := io.ReadAll(packed)
	Check(t, err)
	path = filepath.Join(t.TempDir(), "db")
	Check(t, os.WriteFile(path, content, 0o600))
	return path
}

// The TSIG key that the lab's servers and clients share.
const (
	KeyName   = "lab-key."
	KeySecret = "bGFiLWtleS1mb3ItbG9vcGJhY2stdGVzdHMtb25seSE="
)

// KeyFile is the key in the format of BIND, nsupdate and the tsig plugin.
var KeyFile = fmt.Sprintf("key %q {\n\talgorithm hmac-sha256;\n\tsecret %q;\n};\n", KeyName, KeySecret)
