package probe

import (
	"context"
	"errors"
	"slices"
	"syscall"
	"time"
)

const (
	// firstSamples is how many samples an address gets when it comes up. The
	// median of three is safe from one outlier.
	firstSamples = 3
	keptSamples  = 5
)

func (t *Table) work(ctx context.Context) {
	for ctx.Err() == nil {
		var e *entry
		select {
		case e = <-t.fresh:
		default:
			select {
			case e = <-t.fresh:
			case e = <-t.again:
			case <-ctx.Done():
				return
			}
		}
		score := t.round(ctx, e)
		if ctx.Err() != nil {
			return
		}
		if e.score.Swap(&score).State == Pending {
			close(e.measured)
		}
		e.due = time.Now().Add(t.Interval)
		e.queued.Store(false)
	}
}

// round measures a target once more. Its latency is the median of its last samples.
func (t *Table) round(ctx context.Context, e *entry) Score {
	wasUp := len(e.samples) > 0
	method, latency, ok := t.tryPlan(ctx, e.Target)
	if !ok && wasUp { // one lost packet does not make a dead mirror
		method, latency, ok = t.tryPlan(ctx, e.Target)
	}
	if !ok {
		e.samples = nil
		return Score{State: Down}
	}
	e.samples = append(e.samples[max(0, len(e.samples)-keptSamples+1):], latency)
	for i := 1; !wasUp && i < firstSamples; i++ {
		if latency, err := t.try(ctx, method, e.Target); err == nil {
			e.samples = append(e.samples, latency)
		}
	}
	sorted := slices.Sorted(slices.Values(e.samples))
	return Score{State: Up, Latency: sorted[len(sorted)/2]}
}

// tryPlan falls back from probe to probe, but lets none vouch for a service
// that has said it is down.
func (t *Table) tryPlan(ctx context.Context, target Target) (Method, time.Duration, bool) {
	refused := false
	for _, method := range t.Plan {
		if refused && method.Kind == ICMP {
			continue
		}
		latency, err := t.try(ctx, method, target)
		if err == nil {
			return method, latency, true
		}
		if errors.Is(err, errServerFault) {
			break
		}
		refused = refused || errors.Is(err, syscall.ECONNREFUSED)
	}
	return Method{}, 0, false
}

func (t *Table) try(ctx context.Context, method Method, target Target) (time.Duration, error) {
	if err := t.limiter.Wait(ctx); err != nil {
		return 0, err
	}
	latency, err := method.measure(ctx, t.Network, target)
	t.OnProbe(method.Kind, err)
	return latency, err
}
