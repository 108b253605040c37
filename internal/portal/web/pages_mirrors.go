package web

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	chartsPerPage = 10

	// These are the size of a chart's plot, in the units of its SVG.
	chartWidth  = 600
	chartHeight = 120
	// chartColours is how many colours of lines the style sheet has.
	chartColours = 6
)

// A mirrorsView is the page that shows how the addresses of names have been measured.
type mirrorsView struct {
	page
	Names []mirrorChart
}

// A mirrorChart plots the latency of one name's addresses over time.
type mirrorChart struct {
	probe.Report
	Top   time.Duration // The latency at the upper edge.
	From  time.Time     // The time at the left edge.
	To    time.Time     // The time at the right edge.
	Lines []mirrorLine
}

// A mirrorLine is one address in a chart.
type mirrorLine struct {
	probe.Mirror
	Colour int
	Path   string // An SVG path, with a gap wherever the address was down.
}

// Up reports whether the address answers, and so has figures to show.
func (l mirrorLine) Up() bool { return l.State == probe.Up }

// BytesPerSecond returns the rate of the address's downloads, or 0 if it has had none.
func (l mirrorLine) BytesPerSecond() int { return int(min(l.Rate, math.MaxInt32)) }

func (c *call) mirrorsPage() error {
	if !c.actor.Unlimited() {
		return registrar.ErrScope
	}
	cursor := c.query("cursor")
	search := strings.ToLower(c.query("q"))

	v := &mirrorsView{}
	for _, report := range c.sortedMirrorReports() {
		if reportKey(report) < cursor || !strings.Contains(report.Host, search) {
			continue
		}
		if len(v.Names) == chartsPerPage {
			v.Next = reportKey(report)
			break
		}
		v.Names = append(v.Names, chartOf(report))
	}
	return c.render("mirrors", v)
}

func (c *call) sortedMirrorReports() []probe.Report {
	var reports []probe.Report
	for _, table := range c.Mirrors {
		reports = append(reports, table.Reports()...)
	}
	slices.SortFunc(reports, func(a, b probe.Report) int { return cmp.Compare(reportKey(a), reportKey(b)) })
	return reports
}

// reportKey returns the text by which reports are sorted, and which serves as their cursor.
func reportKey(r probe.Report) string {
	return fmt.Sprint(r.Host, " ", r.IPv6)
}

func chartOf(report probe.Report) mirrorChart {
	chart := mirrorChart{Report: report}
	chart.fitAxes(time.Now())
	for _, mirror := range report.Mirrors {
		chart.Lines = append(chart.Lines, mirrorLine{
			Mirror: mirror,
			Colour: colourOf(mirror, report.Mirrors),
			Path:   chart.pathOf(mirror),
		})
	}
	return chart
}

// fitAxes makes the chart span all its points up to now, with a tenth to spare above the highest. It
// spans at least a millisecond of latency and a second of time.
func (chart *mirrorChart) fitAxes(now time.Time) {
	chart.Top = time.Millisecond
	chart.From = now.Add(-time.Second)
	chart.To = now
	for _, mirror := range chart.Mirrors {
		for _, point := range mirror.Trail {
			chart.Top = max(chart.Top, point.Latency+point.Latency/10)
			if point.Time.Before(chart.From) {
				chart.From = point.Time
			}
		}
	}
}

// pathOf draws the latencies of one address.
func (chart *mirrorChart) pathOf(mirror probe.Mirror) string {
	var path []byte
	wasUp := false
	for _, point := range mirror.Trail {
		if point.Up {
			x := chartWidth * float64(point.Time.Sub(chart.From)) / float64(chart.To.Sub(chart.From))
			y := chartHeight * (1 - float64(point.Latency)/float64(chart.Top))
			if !wasUp {
				path = fmt.Appendf(path, "M%.1f %.1f", x, y)
			}
			// The first point gets a line too, of no length, whose round end shows it even if it stays alone.
			path = fmt.Appendf(path, "L%.1f %.1f", x, y)
		}
		wasUp = point.Up
	}
	return string(path)
}

// colourOf chooses a colour by the order of the addresses, so that each keeps its own when the ranking changes.
func colourOf(mirror probe.Mirror, all []probe.Mirror) int {
	lower := 0
	for _, other := range all {
		if other.Addr.Less(mirror.Addr) {
			lower++
		}
	}
	return lower % chartColours
}
