package probe

import (
	"context"
	"errors"
	"syscall"
)

// quickAttempts is how often the probe that has worked before is tried before an address counts as
// down. One lost packet does not make a dead mirror.
const quickAttempts = 2

// A round is one measurement of a target, which may take several probes.
type round struct {
	table *Table
	lane  *lane
	entry *entry
	// history is the round's own copy. Queries see it only when it is published.
	history history
	// isFirst is set if the target had no score before, so that queries may be waiting for one.
	isFirst bool
	// twin delivers the slower of the two probes with which a first round begins, if that is still out.
	twin <-chan attempt
}

// measure gives a target a new score.
func (t *Table) measure(ctx context.Context, l *lane, e *entry) {
	r := round{table: t, lane: l, entry: e, history: *e.history.Load()}
	r.isFirst = r.history.State == Pending
	r.run(ctx)

	// A round that was cut short has measured nothing, so it leaves no point and renews no score.
	if ctx.Err() == nil {
		e.measured.set(t.now())
		e.extendTrail(&r.history)
		r.publish(ctx)
	}
}

func (r *round) run(ctx context.Context) {
	if r.history.isHealthy() && r.table.Plan.suffices(r.history.Method) {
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
	r.history.adopt(found)
	r.takeFirstSamples(ctx, found.sample.method)
}

// publish shows the history to queries. It does nothing once ctx has ended, since the probes then fail
// through no fault of the address.
func (r *round) publish(ctx context.Context) {
	if ctx.Err() != nil {
		return
	}
	r.entry.history.Store(new(r.history))
	if r.isFirst {
		r.table.announceNewScore()
	}
}

// repeatLastMethod sends the probe that has worked before, with a short timeout. It reports whether
// there was a good response.
func (r *round) repeatLastMethod(ctx context.Context) bool {
	o := r.orderFor(r.history.Method)
	o.patience = shortened(o.patience, r.history.Latency)
	// A dead host shows in the connection, which need not be given the time of a whole web request.
	o.connectPatience = shortened(packetTimeout, r.history.Latency)
	for range quickAttempts {
		if r.record(r.probe(ctx, o)) {
			return true
		}
	}
	return false
}

// followPlan tries the plan. If the outcome is worse than the address's score, it tries once more
// before it believes that. It does the same if an outage seems to have left the address degraded, since
// the outage may just have ended between two probes.
func (r *round) followPlan(ctx context.Context) finding {
	found := r.tryPlan(ctx)
	isWorse := !found.ok || (found.degraded && !r.history.Degraded)
	if r.history.State == Up && isWorse {
		r.history.addLoss()
		return r.tryPlan(ctx)
	}
	if r.history.State == Down && r.history.healthyCost > 0 && found.degraded && !found.sample.reply.isErrorPage() {
		return r.tryPlan(ctx)
	}
	return found
}

// takeFirstSamples adds the outcome of a probe for each of the firstSamples that the history still lacks.
func (r *round) takeFirstSamples(ctx context.Context, method Method) {
	for range firstSamples - r.history.latencies.count {
		r.publish(ctx) // Queries can make do with the samples so far.
		if r.twin != nil {
			r.record(<-r.twin)
			r.twin = nil
		} else {
			r.record(r.probe(ctx, r.orderFor(method)))
		}
	}
}

// record adds the outcome of a probe to the history, and reports whether it was good. An error page is a
// failure, unless the address is known to give those.
func (r *round) record(a attempt) bool {
	if a.err != nil || (a.reply.isErrorPage() && !r.history.Degraded) {
		r.history.addLoss()
		return false
	}
	r.history.add(a.sample)
	return true
}

// A finding is the outcome of trying a plan. The zero value means that the address is down.
type finding struct {
	ok bool
	// sample is from the first probe that has succeeded, but with the web reply of the last.
	sample sample
	// degraded is set after an error page, and if a probe has failed that would have proved more than
	// those that succeeded.
	degraded bool
}

// tryPlan falls back from probe to probe, but lets none vouch for a service that is known to be down.
// So a server fault or an error page ends the plan, and a ping counts for nothing after a refused
// connection. If a ping succeeds before any service has been tried, the plan goes on until a service
// responds too.
func (r *round) tryPlan(ctx context.Context) finding {
	var found finding
	refused := false
	deepestFailure := depthHost // A failed ping counts as no failure, since every success proves as much.

	for i, method := range r.table.Plan {
		if method.Kind == ICMP && (refused || found.ok) {
			continue
		}
		var a attempt
		if i == 0 && r.isFirst && !method.isWeb() {
			a = r.probeTwice(ctx, method)
		} else {
			a = r.probe(ctx, r.orderFor(method))
		}
		if errors.Is(a.err, errServerFault) {
			return finding{}
		}
		if a.err != nil {
			refused = refused || errors.Is(a.err, syscall.ECONNREFUSED)
			deepestFailure = max(deepestFailure, method.depth())
			continue
		}

		if !found.ok {
			found = finding{ok: true, sample: a.sample}
		}
		found.sample.reply = a.reply
		if method.isService() || deepestFailure > depthHost {
			found.degraded = method.depth() < deepestFailure || a.reply.isErrorPage()
			return found
		}
	}

	// At most a ping has succeeded.
	found.degraded = found.ok && deepestFailure > depthHost
	return found
}
