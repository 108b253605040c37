package web

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// LoadInterval is the time between two samples of a Load.
	LoadInterval = 15 * time.Second
	// loadSamples makes the charts span three hours.
	loadSamples = 3 * int(time.Hour/LoadInterval)
)

// Totals is what the server has counted since its start.
type Totals struct {
	Queries float64
	Changes float64
}

// Load keeps the server's recent totals, for the charts. It belongs to a listener, so that it outlives a
// reload. It is safe for concurrent use, and a nil Load has no charts.
type Load struct {
	read func() Totals

	mu      sync.Mutex
	samples []loadSample
}

type loadSample struct {
	Totals
	time time.Time
}

// NewLoad returns a Load that has taken its first sample with a function.
func NewLoad(read func() Totals) *Load {
	l := &Load{read: read}
	l.Sample()
	return l
}

// Sample takes the totals as they are now. Call it at each LoadInterval.
func (l *Load) Sample() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.samples = append(l.samples, loadSample{Totals: l.read(), time: time.Now()})
	l.samples = l.samples[max(0, len(l.samples)-loadSamples):]
}

// A loadChart draws one rate over time.
type loadChart struct {
	Name string // It names the chart's texts in the catalogues.
	// Top is the rate at the chart's upper edge, and Latest that at its right one.
	Top      float64
	Latest   float64
	From, To time.Time
	Path     string
}

func (l *Load) charts() []loadChart {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	samples := slices.Clone(l.samples)
	l.mu.Unlock()
	// The last stretch reaches up to now, and is not so short that its rate would jump about.
	if len(samples) > 1 {
		samples = samples[:len(samples)-1]
	}
	samples = append(samples, loadSample{Totals: l.read(), time: time.Now()})
	return []loadChart{
		drawLoad("queries", samples, func(s loadSample) float64 { return s.Queries }),
		drawLoad("changes", samples, func(s loadSample) float64 { return s.Changes }),
	}
}

// drawLoad makes the chart of one total, from at least two samples.
func drawLoad(name string, samples []loadSample, total func(loadSample) float64) loadChart {
	var rates []float64
	for i, s := range samples[1:] {
		seconds := max(1, s.time.Sub(samples[i].time).Seconds())
		rates = append(rates, max(0, total(s)-total(samples[i]))/seconds)
	}
	chart := loadChart{
		Name:   name,
		Top:    max(1, math.Ceil(slices.Max(rates))),
		Latest: rates[len(rates)-1],
		From:   samples[0].time,
		To:     samples[len(samples)-1].time,
	}

	var path strings.Builder
	heightOf := func(rate float64) float64 { return chartHeight * (1 - rate/chart.Top) }
	fmt.Fprintf(&path, "M0 %.1f", heightOf(rates[0]))
	for i, rate := range rates {
		share := float64(samples[i+1].time.Sub(chart.From)) / float64(max(1, chart.To.Sub(chart.From)))
		fmt.Fprintf(&path, "L%.1f %.1f", chartWidth*share, heightOf(rate))
	}
	chart.Path = path.String()
	return chart
}
