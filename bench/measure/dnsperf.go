package measure

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// DnsperfCommand returns the command that sends the requests in a file to an IPv4 address with a port,
// for at most some seconds. It runs on the client's core.
func DnsperfCommand(address string, seconds int, file string, args ...string) []string {
	host, port, _ := strings.Cut(address, ":")
	command := []string{"dnsperf", "-s", host, "-p", port, "-l", strconv.Itoa(seconds), "-d", file}
	return Pin(ClientCore, append(command, args...)...)
}

// Report is the summary that dnsperf prints at the end of a run.
type Report struct {
	// Completed and Lost count the requests that have got a reply, and those that have not.
	Completed float64
	Lost      float64
	// Denied counts the replies that were NXDOMAIN.
	Denied float64
	// Rate is the replies in a second.
	Rate float64
	// SlowestMillis is the longest wait for a reply.
	SlowestMillis float64
}

// ParseReport reads the summary in dnsperf's output. It fails unless every reply was NOERROR or
// NXDOMAIN, since the rate of any other would mean nothing.
func ParseReport(output string) (Report, error) {
	var report Report
	var successes, slowestSeconds float64
	figures := []struct {
		pattern string
		value   *float64
	}{
		{`codes:\s+NOERROR (\d+)`, &successes},
		{`completed:\s+(\d+)`, &report.Completed},
		{`lost:\s+(\d+)`, &report.Lost},
		{`per second:\s+([\d.]+)`, &report.Rate},
		{`max ([\d.]+)\)`, &slowestSeconds},
	}
	for _, figure := range figures {
		value, err := findNumber(figure.pattern, output)
		if err != nil {
			return Report{}, err
		}
		*figure.value = value
	}

	// This figure is missing unless there are such replies.
	report.Denied, _ = findNumber(`NXDOMAIN (\d+) \(`, output)
	if successes+report.Denied != report.Completed {
		return Report{}, fmt.Errorf("not every reply was NOERROR or NXDOMAIN:\n%s", output)
	}
	report.SlowestMillis = 1000 * slowestSeconds
	return report, nil
}

// findNumber returns the number that the first group of a pattern matches.
func findNumber(pattern, output string) (float64, error) {
	match := regexp.MustCompile(pattern).FindStringSubmatch(output)
	if match == nil {
		return 0, fmt.Errorf("nothing matches %s in\n%s", pattern, output)
	}
	return strconv.ParseFloat(match[1], 64)
}
