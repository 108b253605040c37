package probe

import (
	"context"
	"time"
)

// An attempt is the outcome of one probe. It has a sample unless it has an error.
type attempt struct {
	sample
	err error
}

// probe sends one probe. A web probe downloads too, if that is due and the budget allows.
func (r *round) probe(ctx context.Context, method Method, timeout time.Duration) attempt {
	t := r.table
	order := r.orderFor(method, timeout)
	isDue := t.Download > 0 && method.isWeb() && time.Since(r.history.downloadedAt) >= t.Interval
	if !isDue {
		return r.send(ctx, order)
	}
	if !t.budget.take(t.Download) {
		t.observer.OnOverBudget()
		return r.send(ctx, order)
	}

	order.readsBody = true
	a := r.send(ctx, order)
	t.budget.giveBack(t.Download - a.reply.bytesRead)
	t.observer.OnDownload(a.reply.bytesRead)
	if a.err == nil && !a.reply.isErrorPage() {
		r.history.downloadedAt = time.Now()
	}
	return a
}

// probeTwice sends two probes at once, and returns the first that succeeds. The first answer for a name
// rests on one sample of each address, and a single packet that is lost or late should not decide it.
// The other probe becomes the round's twin.
func (r *round) probeTwice(ctx context.Context, method Method) attempt {
	order := r.orderFor(method, method.timeout())
	attempts := make(chan attempt, 2)
	for range cap(attempts) {
		go func() { attempts <- r.send(ctx, order) }()
	}
	first := <-attempts
	if first.err != nil {
		return <-attempts
	}
	r.twin = attempts
	return first
}

func (r *round) orderFor(method Method, timeout time.Duration) order {
	return order{
		Method:     method,
		target:     r.entry.Target,
		patience:   timeout,
		loadHeader: r.table.LoadHeader,
		download:   r.table.Download,
	}
}

// send carries out an order, as soon as the lane's rate allows. It leaves the round's history alone, so
// two calls may run at once.
func (r *round) send(ctx context.Context, o order) attempt {
	if !r.lane.awaitTurn(ctx) {
		return attempt{err: ctx.Err()}
	}
	r.entry.probed.set(r.table.now())
	if r.isFirst {
		r.table.announceProgress()
	}
	s, err := o.measure(ctx, r.table.network)
	if ctx.Err() == nil {
		r.table.observer.OnProbe(o.Kind, err)
	}
	return attempt{sample: s, err: err}
}
