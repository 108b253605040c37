package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/host/check"
)

var onlyCheck = flag.Bool("check", false, "List the faults of the Corefile and of its files, and start nothing")

// runCheck prints the faults of the Corefile that the flags name, and returns the exit status.
func runCheck() int {
	// The plugins' warnings look as they do at a start.
	log.SetOutput(os.Stdout)
	log.SetFlags(0)

	path := cmp.Or(flag.Lookup("conf").Value.String(), caddy.DefaultConfigFile)
	faults := check.Corefile(path)
	for _, fault := range faults {
		fmt.Fprintln(os.Stderr, fault)
	}
	switch len(faults) {
	case 0:
		fmt.Printf("%s has no faults\n", path)
		return 0
	case 1:
		fmt.Fprintf(os.Stderr, "%s has 1 fault\n", path)
	default:
		fmt.Fprintf(os.Stderr, "%s has %d faults\n", path, len(faults))
	}
	return 1
}
