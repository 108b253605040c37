//go:build linux

package main

import (
	"fmt"
	"html"
	"slices"
)

const (
	chartWidth           = 670
	ownColour, theirGrey = "#0072b2", "#999999"
)

func svg(height int, body []byte) string {
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="-20 0 %[1]d %[2]d" font-family="sans-serif" font-size="12">
<rect x="-20" width="100%%" height="100%%" fill="white"/>
%[3]s</svg>
`, chartWidth, height, body)
}

func appendTitle(body []byte, y int, title string) []byte {
	return fmt.Appendf(body, "<text x=\"10\" y=\"%d\" font-size=\"14\" font-weight=\"bold\">%s</text>\n", y, html.EscapeString(title))
}

// A panel has a bar for each server.
type panel struct {
	title   string
	servers []*subject
	value   func(*subject) float64
}

func barChart(panels ...panel) string {
	const left, longest, step = 220, 360, 18
	var body []byte
	y := 0
	for _, p := range panels {
		y += step + 6
		body = appendTitle(body, y, p.title)
		scale := 0.0
		for _, s := range p.servers {
			scale = max(scale, p.value(s))
		}
		for _, s := range p.servers {
			y += step
			colour, length := theirGrey, p.value(s)/scale*longest
			if s.own {
				colour = ownColour
			}
			body = fmt.Appendf(body, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%.1f" height="14" fill=%q/><text x="%.1f" y="%d">%.0f</text>`+"\n",
				left-8, y, html.EscapeString(s.name), left, y-11, length, colour, left+length+4, y, p.value(s))
		}
		y += 8
	}
	return svg(y+4, body)
}

// lineChart draws values that are evenly spread over some minutes, on a scale from zero.
func lineChart(title string, values samples, minutes float64) string {
	const left, top, width, height, lines = 50, 40, 560, 160, 4
	body, scale := appendTitle(nil, 22, title), slices.Max(values)*1.2
	for i := range lines + 1 {
		y := top + height - i*height/lines
		body = fmt.Appendf(body, `<path d="M%d %dh%d" stroke="#dddddd"/><text x="%d" y="%d" text-anchor="end">%.0f</text><text x="%d" y="%d" text-anchor="middle">%g min</text>`+"\n",
			left, y, width, left-6, y+4, scale*float64(i)/lines, left+i*width/lines, top+height+18, minutes*float64(i)/lines)
	}
	body = fmt.Appendf(body, `<polyline fill="none" stroke=%q points="`, ownColour)
	for i, v := range values {
		body = fmt.Appendf(body, "%.0f,%.0f ", left+float64(i*width)/float64(len(values)), top+height-v/scale*height)
	}
	return svg(top+height+30, append(body, "\"/>\n"...))
}
