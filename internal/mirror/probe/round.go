package probe

import (
	"context"
	"errors"
	"slices"
	"syscall"
	"time"
)

// work takes from the queues at random, so that a flood of new addresses does not
// keep a dead winner in the answers.
func (t *Table) work(ctx context.Context) {
	for ctx.Err() == nil {
		var e *entry
		select {
		case e = <-t.fresh:
		case e = <-t.winners:
		case e = <-t.others:
		case <-ctx.Done():
			return
		}
		t.round(ctx, e)
		e.extendTrail(time.Now())
		e.measured.Store(int64(t.now()))
		e.queued.Store(false)
	}
}

// round measures a target once more.
func (t *Table) round(ctx context.Context, e *entry) {
	h := *e.history.Load()
	isNew := h.State == Pending
	publish := func() {
		if copied := h; ctx.Err() == nil { // or the failures are our own
			e.history.Store(&copied)
			if isNew {
				t.announce()
			}
		}
	}
	defer publish()

	if h.State == Up && !h.Degraded && t.Plan.suffices(h.Method) {
		for range 2 { // one lost packet does not make a dead mirror
			if s, err := t.try(ctx, h.Method, e.Target, h.Method.patience(h.Latency)); err == nil {
				h.add(s)
				return
			}
			h.miss()
		}
		// It leaves the answers now. It may yet turn out to be slow, or to answer another probe.
		h.fail()
		publish()
	}

	s, degraded, ok := t.tryPlan(ctx, e.Target)
	if h.State == Up && (!ok || degraded && !h.Degraded) {
		h.miss()
		s, degraded, ok = t.tryPlan(ctx, e.Target)
	}
	if !ok {
		h.fail()
		return
	}
	h.Degraded = degraded
	h.add(s)
	for range firstSamples - min(h.count, firstSamples) {
		if isNew {
			publish()
		}
		if again, err := t.try(ctx, s.method, e.Target, s.method.timeout()); err == nil {
			h.add(again)
		} else {
			h.miss()
		}
	}
}

// suffices reports whether a method that has worked can be used alone from then on.
func (p Plan) suffices(m Method) bool {
	if m.Kind == ICMP {
		return !slices.ContainsFunc(p, Method.isService)
	}
	return m == p[0] || m.Kind == TCP
}

// tryPlan falls back from probe to probe, but lets none vouch for a service that is
// down. After a ping, it goes on until a service responds too.
func (t *Table) tryPlan(ctx context.Context, target Target) (found sample, degraded, ok bool) {
	refused, finestFailed := false, 0
	for _, method := range t.Plan {
		if method.Kind == ICMP && (refused || ok) {
			continue
		}
		s, err := t.try(ctx, method, target, method.timeout())
		switch {
		case errors.Is(err, errServerFault):
			return sample{}, false, false
		case err != nil:
			refused, finestFailed = refused || errors.Is(err, syscall.ECONNREFUSED), max(finestFailed, method.fineness())
			continue
		case !ok:
			found, ok = s, true
		}
		found.load, found.hasLoad = s.load, s.hasLoad
		if method.isService() || finestFailed > 0 {
			return found, method.fineness() < finestFailed, true
		}
	}
	return found, finestFailed > 0, ok
}

func (t *Table) try(ctx context.Context, method Method, target Target, timeout time.Duration) (sample, error) {
	if err := t.limiter.Wait(ctx); err != nil {
		return sample{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	s, err := method.measure(ctx, t.network, target, t.LoadHeader)
	t.observer.OnProbe(method.Kind, err)
	return s, err
}
