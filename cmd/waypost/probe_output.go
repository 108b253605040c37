package main

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

// A measurement is what is known of one address. It has figures only if the address has responded.
type measurement struct {
	Address        netip.Addr `json:"address"`
	Chosen         bool       `json:"chosen"`
	ScoreSeconds   float64    `json:"score_seconds,omitempty"`
	LatencySeconds float64    `json:"latency_seconds,omitempty"`
	JitterSeconds  float64    `json:"jitter_seconds,omitempty"`
	Loss           float64    `json:"loss,omitempty"`
	BytesPerSecond float64    `json:"bytes_per_second,omitempty"`
	Load           float64    `json:"load,omitempty"`
	Probe          string     `json:"probe,omitempty"`
	Error          string     `json:"error,omitempty"`
}

func measurementOf(c probe.Candidate) measurement {
	if c.State != probe.Up {
		return measurement{Address: c.Addr, Chosen: c.Kept, Error: whyUnmeasured(c.State)}
	}
	return measurement{
		Address:        c.Addr,
		Chosen:         c.Kept,
		ScoreSeconds:   c.Total.Seconds(),
		LatencySeconds: c.Latency.Seconds(),
		JitterSeconds:  c.Jitter.Seconds(),
		Loss:           c.Loss,
		BytesPerSecond: c.Rate,
		Load:           c.Load,
		Probe:          describeProbe(c.Score),
	}
}

func showRanking(out printer, ranking []probe.Candidate) error {
	if !out.asJSON {
		return writeRanking(out, ranking)
	}
	for _, candidate := range ranking {
		if err := writeJSONLines(out, measurementOf(candidate)); err != nil {
			return err
		}
	}
	return nil
}

func writeRanking(w io.Writer, ranking []probe.Candidate) error {
	out := newColumnWriter(w)
	_, _ = fmt.Fprintln(out, "  address\tscore\tlatency\tjitter\tloss\trate\tload\tprobe")
	for _, candidate := range ranking {
		_, _ = fmt.Fprintln(out, strings.Join(rankingCells(candidate), "\t"))
	}
	return out.Flush()
}

// rankingCells returns the cells of one address's line.
func rankingCells(c probe.Candidate) []string {
	address := "  " + c.Addr.String()
	if c.Kept {
		address = "* " + c.Addr.String()
	}
	if c.State != probe.Up {
		return []string{address, "-", "-", "-", "-", "-", "-", whyUnmeasured(c.State)}
	}

	loss := fmt.Sprintf("%.0f%%", 100*c.Loss)
	load := "-"
	if c.HasLoad {
		load = fmt.Sprintf("%.2f", c.Load)
	}
	rate := "-"
	if c.Rate > 0 {
		rate = fmt.Sprintf("%.2f MB/s", c.Rate/1e6)
	}
	times := []string{milliseconds(c.Total), milliseconds(c.Latency), milliseconds(c.Jitter)}
	return slices.Concat([]string{address}, times, []string{loss, rate, load, describeProbe(c.Score)})
}

// describeProbe names the probe that a score comes from, and says what is wrong with the service.
func describeProbe(score *probe.Score) string {
	switch {
	case score.ErrorStatus != 0:
		return fmt.Sprintf("%s, but status %d", score.Method, score.ErrorStatus)
	case score.Degraded:
		return fmt.Sprintf("%s, but no finer probe", score.Method)
	}
	return score.Method.String()
}

// whyUnmeasured says why an address in some state has no figures.
func whyUnmeasured(state probe.State) string {
	switch state {
	case probe.Pending:
		return "no result in time"
	case probe.Down:
		return "no good response"
	case probe.Unprobed:
		return "not probed: neither public nor in --networks"
	default:
		return ""
	}
}

func milliseconds(d time.Duration) string {
	return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
}
