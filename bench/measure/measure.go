// Package measure has what the benchmarks share: [Samples] and their statistics, [Pin] to hold a
// program to a core, and [DnsperfCommand] and [ParseReport] to run dnsperf.
package measure

import "time"

// A server and the client that loads it each have a core of their own.
const (
	ServerCore = "0"
	ClientCore = "1"
)

// Pin returns a command that runs only on some cores, which are listed as for taskset. A command that
// is pinned already stays as it is.
func Pin(cores string, command ...string) []string {
	if command[0] == "taskset" {
		return command
	}
	return append([]string{"taskset", "-c", cores}, command...)
}

// Millis returns a duration in milliseconds, with their fraction.
func Millis(d time.Duration) float64 { return d.Seconds() * 1000 }
