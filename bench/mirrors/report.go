//go:build linux

package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/bench/measure"
)

// meanText writes the mean of some runs. It is marked as too low if any run was given up.
func meanText(seconds measure.Samples) string {
	if slices.Contains(seconds, giveUpAfter.Seconds()) {
		return fmt.Sprintf("over %.1f", seconds.Mean())
	}
	return fmt.Sprintf("%.1f", seconds.Mean())
}

// ratioText writes the ratio of two means, with its standard error.
func ratioText(seconds, ideal measure.Samples) string {
	ratio := seconds.Mean() / ideal.Mean()
	return fmt.Sprintf("%.2f ±%.2f", ratio, ratio*math.Hypot(relativeError(seconds), relativeError(ideal)))
}

// relativeError returns the standard error of the mean of some runs, as a share of that mean.
func relativeError(seconds measure.Samples) float64 {
	mean := seconds.Mean()
	squares := 0.0
	for _, s := range seconds {
		squares += (s - mean) * (s - mean)
	}
	count := float64(len(seconds))
	return math.Sqrt(squares/max(1, count-1)/count) / mean
}

// table returns Markdown with a row for each trial and a column for each contender. Each mean is
// followed by its ratio to that of the ideal, and by the standard error of that ratio.
func (r results) table() string {
	text := []byte("\n| download | scenario |")
	for _, c := range r.contenders {
		text = fmt.Appendf(text, " %s |", c.name)
	}
	text = fmt.Appendf(text, "\n|%s\n", strings.Repeat(" --- |", 2+len(r.contenders)))

	for _, t := range r.trials {
		ideal := t.seconds[0]
		text = fmt.Appendf(text, "| %s | %s | %s |", t.name, t.scenario.name, meanText(ideal))
		for _, seconds := range t.seconds[1:] {
			text = fmt.Appendf(text, " %s (%s) |", meanText(seconds), ratioText(seconds, ideal))
		}
		text = append(text, '\n')
	}
	return string(text)
}

// colours has that of each contender's bars.
var colours = []string{"#444444", "#aaaaaa", "#d55e00", "#e9a46e", "#0072b2", "#79b8dc"}

// These are the measures of the chart, in pixels.
const (
	leftMargin = 160
	topMargin  = 40
	panelWidth = 270
	lineHeight = 16
	barHeight  = 13
	longestBar = 180
	// baseline is how far below the top of a bar its text stands.
	baseline = 11
)

// chartStart is the start of the SVG document, with verbs for its width and height.
const chartStart = `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" ` +
	`font-family="sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
<text x="10" y="22" font-size="15" font-weight="bold">Mean seconds for a download; shorter is better</text>
`

// chart returns an SVG image with a panel for each trial, all on one scale.
func (r results) chart() []byte {
	// A panel has a line for each contender, and three for its title and the space around it.
	panelHeight := (len(r.contenders) + 3) * lineHeight
	const columns = 3
	rows := (len(r.trials) + columns - 1) / columns

	svg := fmt.Appendf(nil, chartStart, leftMargin+columns*panelWidth, topMargin+rows*panelHeight)
	for i, t := range r.trials {
		x := leftMargin + i%columns*panelWidth
		y := topMargin + i/columns*panelHeight + lineHeight
		svg = r.appendPanel(svg, t, x, y)
	}
	return append(svg, "</svg>\n"...)
}

// appendPanel draws a trial's title at a point, and its bars below that. The panels of the first
// column also get the names of the contenders.
func (r results) appendPanel(svg []byte, t trial, x, y int) []byte {
	svg = fmt.Appendf(svg, `<text x="%d" y="%d">%s: %s</text>`+"\n", x, y, t.name, t.scenario.name)
	scale := r.largestMean()
	for i, seconds := range t.seconds {
		top := y + i*lineHeight + lineHeight/2
		length := seconds.Mean() / scale * longestBar
		if x == leftMargin {
			svg = fmt.Appendf(svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`+"\n",
				x-8, top+baseline, r.contenders[i].name)
		}
		svg = fmt.Appendf(svg, `<rect x="%d" y="%d" width="%.1f" height="%d" fill=%q/>`,
			x, top, length, barHeight, colours[i])
		svg = fmt.Appendf(svg, `<text x="%.1f" y="%d">%s</text>`+"\n",
			float64(x)+length+4, top+baseline, meanText(seconds))
	}
	return svg
}

func (r results) largestMean() float64 {
	largest := 0.0
	for _, t := range r.trials {
		for _, seconds := range t.seconds {
			largest = max(largest, seconds.Mean())
		}
	}
	return largest
}
