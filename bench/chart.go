//go:build linux

package main

import (
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/bench/measure"
)

// All lengths in this file are in pixels.

const (
	chartWidth = 670
	ownColour  = "#0072b2"
	peerColour = "#999999"
)

// A drawing collects the elements of an SVG image.
type drawing struct {
	elements strings.Builder
}

func (d *drawing) printf(format string, args ...any) { fmt.Fprintf(&d.elements, format, args...) }

func (d *drawing) title(y int, title string) {
	d.printf(`<text x="10" y="%d" font-size="14" font-weight="bold">%s</text>`+"\n", y, html.EscapeString(title))
}

// svg returns the finished image, on a white ground.
func (d *drawing) svg(height int) string {
	const document = `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="-20 0 %[1]d %[2]d" ` +
		`font-family="sans-serif" font-size="12">
<rect x="-20" width="100%%" height="100%%" fill="white"/>
%[3]s</svg>
`
	return fmt.Sprintf(document, chartWidth, height, d.elements.String())
}

// A panel is a part of a bar chart. It has a bar for each server, on a scale of its own.
type panel struct {
	title   string
	servers []*subject
	value   func(*subject) float64
}

func (p panel) largestValue() float64 {
	largest := 0.0
	for _, s := range p.servers {
		largest = max(largest, p.value(s))
	}
	return largest
}

// barChart draws panels one below the other.
func barChart(panels ...panel) string {
	const (
		rowHeight    = 18
		aboveTitle   = 6
		belowPanel   = 8
		bottomMargin = 4
	)
	var d drawing
	y := 0
	for _, p := range panels {
		y += aboveTitle + rowHeight
		d.title(y, p.title)
		for _, s := range p.servers {
			y += rowHeight
			d.bar(y, s, p.value(s), p.largestValue())
		}
		y += belowPanel
	}
	return d.svg(y + bottomMargin)
}

// bar draws a server's name, its bar and its value, with the text on the line y.
func (d *drawing) bar(y int, s *subject, value, largest float64) {
	const (
		left       = 220
		longestBar = 360
	)
	colour := peerColour
	if s.isOurs {
		colour = ownColour
	}
	length := value / largest * longestBar
	d.printf(`<text x="%d" y="%d" text-anchor="end">%s</text>`, left-8, y, html.EscapeString(s.name))
	d.printf(`<rect x="%d" y="%d" width="%.1f" height="14" fill=%q/>`, left, y-11, length, colour)
	d.printf(`<text x="%.1f" y="%d">%.0f</text>`+"\n", left+length+4, y, value)
}

// lineChart draws values that are evenly spread over some minutes, on a scale from zero.
func lineChart(title string, values measure.Samples, minutes float64) string {
	const (
		left   = 50
		top    = 40
		width  = 560
		height = 160
		bottom = top + height
		// steps is how many parts the labels divide each axis into.
		steps = 4
		// headroom keeps the line below the top of the scale.
		headroom = 1.2
	)
	var d drawing
	d.title(22, title)
	scale := slices.Max(values) * headroom

	for i := range steps + 1 {
		x := left + i*width/steps
		y := bottom - i*height/steps
		d.printf(`<path d="M%d %dh%d" stroke="#dddddd"/>`, left, y, width)
		d.printf(`<text x="%d" y="%d" text-anchor="end">%.0f</text>`, left-6, y+4, scale*float64(i)/steps)
		d.printf(`<text x="%d" y="%d" text-anchor="middle">%g min</text>`+"\n", x, bottom+18, minutes*float64(i)/steps)
	}

	d.printf(`<polyline fill="none" stroke=%q points="`, ownColour)
	for i, value := range values {
		x := left + float64(i*width)/float64(len(values))
		y := bottom - value/scale*height
		d.printf("%.0f,%.0f ", x, y)
	}
	d.printf(`"/>` + "\n")
	return d.svg(bottom + 30)
}
