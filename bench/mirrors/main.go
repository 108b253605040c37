//go:build linux

// Command mirrors repeats download experiments through round robin, SmartDNS and
// mirrorselect, and prints the tables of docs/mirrors.md. It needs root, /dev/net/tun,
// two cores, ip, smartdns, dnsperf and taskset. All traffic stays in two network
// namespaces of its own.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"

	"github.com/waypost-dns/waypost/internal/lab"
)

var (
	coredns   = flag.String("coredns", "bin/coredns", "the server binary")
	chart     = flag.String("chart", "mirrors.svg", "where to write the chart")
	rounds    = flag.Int("rounds", 12, "runs of each experiment; the mirrors take turns to be first in the zone")
	megabytes = flag.Float64("megabytes", 14, "size of the large file")
	files     = flag.Int("files", 101, "number of small files")
	seconds   = flag.Int("seconds", 30, "runs of one second for the query rate")
	only      = flag.String("only", "", "run one part: rate, answers or downloads")
)

const (
	// isolatedVariable is set in the environment of the process that has its own network namespace.
	isolatedVariable = "WAYPOST_BENCH_ISOLATED"
	maxRounds        = 60
)

func main() {
	flag.Parse()
	log.SetFlags(log.Ltime)
	if min(*rounds, *files, *seconds) < 1 || *rounds > maxRounds || *megabytes <= 0 {
		log.Fatalf("the counts must be positive, with at most %d rounds", maxRounds)
	}
	if !slices.Contains([]string{"", "rate", "answers", "downloads"}, *only) {
		log.Fatalf("%q is not a part: say rate, answers or downloads", *only)
	}
	if os.Getenv(isolatedVariable) == "" {
		rerunInOwnNamespace()
		return
	}
	runExperiments()
}

// rerunInOwnNamespace runs this program again in a new network namespace, and waits for it.
func rerunInOwnNamespace() {
	self := exec.Command("/proc/self/exe", os.Args[1:]...)
	self.Env = append(os.Environ(), isolatedVariable+"=1")
	self.Stdout = os.Stdout
	self.Stderr = os.Stderr
	self.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	if err := self.Run(); err != nil {
		log.Fatal(err)
	}
}

func runExperiments() {
	// One thread carries the packets at less cost than two that wake each other. It also leaves a core
	// to the resolvers.
	runtime.GOMAXPROCS(1)

	t := &lab.Program{}
	defer t.CleanUp()
	binary, err := filepath.Abs(*coredns)
	lab.Check(t, err)
	wants := func(part string) bool { return *only == "" || *only == part }

	network := newNetwork(t)
	if wants("rate") {
		fmt.Print(measureQueryRate(t, network, binary))
	}
	if wants("answers") {
		fmt.Print(measureFirstAnswers(t, network, binary))
	}
	if wants("downloads") {
		results := measureDownloads(t, network, binary)
		fmt.Print(results.table())
		lab.Check(t, os.WriteFile(*chart, results.chart(), 0o644))
	}
}
