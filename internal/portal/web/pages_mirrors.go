package web

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/mirror/probe"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	namesPerPage = 10
	// The plot's size, in the units of its SVG.
	chartWidth, chartHeight = 600, 120
	chartColours            = 6
)

type mirrorsView struct {
	page
	Names []mirrorChart
}

// A mirrorChart is the latency of a name's addresses over time.
type mirrorChart struct {
	probe.Report
	Top      time.Duration
	From, To time.Time
	Lines    []mirrorLine
}

type mirrorLine struct {
	probe.Mirror
	Colour int
	Path   string // with a gap where the address was down
}

// Up reports whether the address has figures.
func (l mirrorLine) Up() bool { return l.State == probe.Up }

func (c *call) mirrorsPage() error {
	if !c.actor.Unlimited() {
		return registrar.ErrScope
	}
	var reports []probe.Report
	for _, table := range c.Mirrors {
		reports = append(reports, table.Reports()...)
	}
	key := func(r probe.Report) string { return fmt.Sprint(r.Host, " ", r.IPv6) }
	slices.SortFunc(reports, func(a, b probe.Report) int { return cmp.Compare(key(a), key(b)) })
	v := &mirrorsView{}
	for _, r := range reports {
		if key(r) < c.query("cursor") || !strings.Contains(r.Host, strings.ToLower(c.query("q"))) {
			continue
		} else if len(v.Names) == namesPerPage {
			v.Next = key(r)
			break
		}
		v.Names = append(v.Names, chartOf(r))
	}
	return c.render("mirrors", v)
}

func chartOf(r probe.Report) mirrorChart {
	chart := mirrorChart{Report: r, Top: time.Millisecond, To: time.Now()}
	chart.From = chart.To.Add(-time.Second)
	for _, m := range r.Mirrors {
		for _, p := range m.Trail {
			chart.Top = max(chart.Top, p.Latency+p.Latency/10)
			if p.Time.Before(chart.From) {
				chart.From = p.Time
			}
		}
	}
	for _, m := range r.Mirrors {
		var path []byte
		joined := false
		for _, p := range m.Trail {
			x := chartWidth * float64(p.Time.Sub(chart.From)) / float64(chart.To.Sub(chart.From))
			y := chartHeight * (1 - float64(p.Latency)/float64(chart.Top))
			if p.Up && !joined {
				path = fmt.Appendf(path, "M%.1f %.1f", x, y)
			}
			joined = p.Up
			if joined {
				path = fmt.Appendf(path, "L%.1f %.1f", x, y) // a lone point shows as the line's round end
			}
		}
		// An address keeps its colour when the ranking changes.
		colour := 0
		for _, other := range r.Mirrors {
			if other.Addr.Less(m.Addr) {
				colour++
			}
		}
		chart.Lines = append(chart.Lines, mirrorLine{m, colour % chartColours, string(path)})
	}
	return chart
}
