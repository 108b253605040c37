// Package progress lets long work say, now and then, how far it has come. Short work says nothing.
package progress

import (
	"context"
	"fmt"
	"time"
)

const (
	// Interval is the time before the first report, and between two.
	Interval = 5 * time.Second
	// stepsPerLook is how many steps share one look at the clock.
	stepsPerLook = 1024
)

// Reporter takes a line such as "Reading numbers.csv: 2000000 rows so far". Nil drops it.
type Reporter func(line string)

type contextKey struct{}

// With returns a context whose work reports its progress.
func With(ctx context.Context, report Reporter) context.Context {
	return context.WithValue(ctx, contextKey{}, report)
}

// From returns the Reporter of a context, which is nil unless With has set one.
func From(ctx context.Context) Reporter {
	report, _ := ctx.Value(contextKey{}).(Reporter)
	return report
}

// Meter counts the steps of one piece of work, on one goroutine.
type Meter struct {
	report Reporter
	work   string
	unit   string
	steps  int64
	due    time.Time
}

// Start returns a meter for work such as "Reading numbers.csv", whose steps have a unit such as "rows".
func (report Reporter) Start(work, unit string) *Meter {
	return &Meter{report: report, work: work, unit: unit, due: time.Now().Add(Interval)}
}

// Step counts one step.
func (m *Meter) Step() {
	m.steps++
	if m.report == nil || m.steps%stepsPerLook != 0 || time.Now().Before(m.due) {
		return
	}
	m.report(fmt.Sprintf("%s: %d %s so far", m.work, m.steps, m.unit))
	m.due = time.Now().Add(Interval)
}
