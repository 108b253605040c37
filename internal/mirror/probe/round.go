package probe

import (
	"context"
	"errors"
	"syscall"
	"time"
)

// quickAttempts is how often the probe that has worked before is tried before an address counts as
// down. One lost packet does not make a dead mirror.
const quickAttempts = 2

// work measures one target after another, until ctx ends. It takes them from the three queues at random,
// so that a flood of new addresses cannot keep a dead winner in the answers.
func (t *Table) work(ctx context.Context) {
	for ctx.Err() == nil {
		var e *entry
		select {
		case e = <-t.newQueue:
		case e = <-t.winnerQueue:
		case e = <-t.otherQueue:
		case <-ctx.Done():
			return
		}

		t.measure(ctx, e)
		e.extendTrail(time.Now())
		e.measured.Store(int64(t.now()))
		e.queued.Store(false)
	}
}

// A round is one measurement of a target, which may take several probes.
type round struct {
	table *Table
	entry *entry
	// history is the round's own copy. Queries see it only when it is published.
	history history
	// isFirst is set if the target had no score before, so that queries may be waiting for one.
	isFirst bool
}

// measure gives a target a new score.
func (t *Table) measure(ctx context.Context, e *entry) {
	r := round{table: t, entry: e, history: *e.history.Load()}
	r.isFirst = r.history.State == Pending
	defer r.publish(ctx)

	if r.history.State == Up && !r.history.Degraded && t.Plan.suffices(r.history.Method) {
		if r.repeatLastMethod(ctx) {
			return
		}
		// The address leaves the answers now. It may yet turn out to be slow, or to answer another probe.
		r.history.markDown()
		r.publish(ctx)
	}

	found := r.followPlan(ctx)
	if !found.ok {
		r.history.markDown()
		return
	}
	r.history.Degraded = found.degraded
	r.history.add(found.sample)
	r.takeFirstSamples(ctx, found.sample.method)
}

// publish shows the history to queries. It does nothing once ctx has ended, since the probes then fail
// through no fault of the address.
func (r *round) publish(ctx context.Context) {
	if ctx.Err() != nil {
		return
	}
	published := r.history
	r.entry.history.Store(&published)
	if r.isFirst {
		r.table.announceNewScore()
	}
}

// repeatLastMethod sends the probe that has worked before, with a short timeout. It reports whether
// there was a response.
func (r *round) repeatLastMethod(ctx context.Context) bool {
	method := r.history.Method
	for range quickAttempts {
		if r.sampleOnce(ctx, method, method.timeoutFor(r.history.Latency)) {
			return true
		}
	}
	return false
}

// followPlan tries the plan. If the outcome is worse than the address's score, it tries once more
// before it believes that.
func (r *round) followPlan(ctx context.Context) finding {
	found := r.table.tryPlan(ctx, r.entry.Target)
	isWorse := !found.ok || (found.degraded && !r.history.Degraded)
	if r.history.State == Up && isWorse {
		r.history.addLoss()
		return r.table.tryPlan(ctx, r.entry.Target)
	}
	return found
}

// takeFirstSamples sends a probe for each of the firstSamples that the history still lacks.
func (r *round) takeFirstSamples(ctx context.Context, method Method) {
	missing := max(0, firstSamples-r.history.sampleCount)
	for range missing {
		if r.isFirst {
			r.publish(ctx) // A waiting query can make do with the samples so far.
		}
		r.sampleOnce(ctx, method, method.timeout())
	}
}

// sampleOnce sends one probe, adds its outcome to the history, and reports whether it has succeeded.
func (r *round) sampleOnce(ctx context.Context, method Method, timeout time.Duration) bool {
	s, err := r.table.probe(ctx, method, r.entry.Target, timeout)
	if err != nil {
		r.history.addLoss()
		return false
	}
	r.history.add(s)
	return true
}

// A finding is the outcome of trying a plan. The zero value means that the address is down.
type finding struct {
	ok bool
	// sample is from the first probe that has succeeded, but with the load of the last.
	sample sample
	// degraded is set if a probe has failed that would have proved more than those that succeeded.
	degraded bool
}

// tryPlan falls back from probe to probe, but lets none vouch for a service that is known to be down.
// So a server fault ends the plan, and a ping counts for nothing after a refused connection. If a ping
// succeeds before any service has been tried, the plan goes on until a service responds too.
func (t *Table) tryPlan(ctx context.Context, target Target) finding {
	var found finding
	refused := false
	deepestFailure := depthHost // A failed ping counts as no failure, since every success proves as much.

	for _, method := range t.Plan {
		if method.Kind == ICMP && (refused || found.ok) {
			continue
		}
		s, err := t.probe(ctx, method, target, method.timeout())
		if errors.Is(err, errServerFault) {
			return finding{}
		}
		if err != nil {
			refused = refused || errors.Is(err, syscall.ECONNREFUSED)
			deepestFailure = max(deepestFailure, method.depth())
			continue
		}

		if !found.ok {
			found = finding{ok: true, sample: s}
		}
		found.sample.load = s.load
		found.sample.hasLoad = s.hasLoad
		if method.isService() || deepestFailure > depthHost {
			found.degraded = method.depth() < deepestFailure
			return found
		}
	}

	// At most a ping has succeeded.
	found.degraded = found.ok && deepestFailure > depthHost
	return found
}

// probe sends one probe, as soon as the table's rate limit allows.
func (t *Table) probe(ctx context.Context, method Method, target Target, timeout time.Duration) (sample, error) {
	if err := t.limiter.Wait(ctx); err != nil {
		return sample{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	s, err := method.measure(ctx, t.network, target, t.LoadHeader)
	t.observer.OnProbe(method.Kind, err)
	return s, err
}
