package probe

import (
	"context"
	"time"

	"github.com/waypost-dns/waypost/internal/base/wait"
)

// twinDelay lets the first probes to all addresses of an answer leave before any of their twins.
const twinDelay = 3 * time.Millisecond

// An attempt is the outcome of one probe. It has a sample unless it has an error.
type attempt struct {
	sample
	err error
}

// probe sends one probe. A web probe downloads too, if that is due and the budget allows.
func (r *round) probe(ctx context.Context, o order) attempt {
	t := r.table
	isDue := t.Download > 0 && o.isWeb() && time.Since(r.history.downloadedAt) >= t.Interval
	if !isDue {
		return r.send(ctx, o)
	}
	if !t.budget.take(t.Download) {
		t.observer.OnOverBudget()
		return r.send(ctx, o)
	}

	o.readsBody = true
	a := r.send(ctx, o)
	t.budget.giveBack(t.Download - a.reply.bytesRead)
	t.observer.OnDownload(a.reply.bytesRead)
	if a.err == nil && !a.reply.isErrorPage() {
		r.history.downloadedAt = time.Now()
	}
	return a
}

// probeTwice sends two probes in quick succession, and returns the first that succeeds. The first answer
// for a name rests on one sample of each address, and a single packet that is lost or late should not
// decide it. The other probe becomes the round's twin.
func (r *round) probeTwice(ctx context.Context, method Method) attempt {
	original := r.orderFor(method)
	twin := original
	twin.isTwin = true
	attempts := make(chan attempt, 2)
	go func() { attempts <- r.send(ctx, original) }()
	go func() {
		wait.Sleep(ctx, twinDelay) // If ctx ends, send says so.
		attempts <- r.send(ctx, twin)
	}()

	first := <-attempts
	if first.err != nil {
		return <-attempts
	}
	r.twin = attempts
	return first
}

// orderFor returns the order for a probe of the round's target, with the method's full timeout.
func (r *round) orderFor(method Method) order {
	return order{
		Method:          method,
		target:          r.entry.Target,
		patience:        method.timeout(),
		connectPatience: method.timeout(),
		loadHeader:      r.table.LoadHeader,
		download:        r.table.Download,
	}
}

// send carries out an order, as soon as the lane's rate allows. It leaves the round's history alone, so
// two calls may run at once.
func (r *round) send(ctx context.Context, o order) attempt {
	if !r.lane.awaitTurn(ctx) {
		return attempt{err: ctx.Err()}
	}
	if r.isFirst && !o.isTwin {
		r.entry.probed.set(r.table.now())
	}
	s, err := o.measure(ctx, r.table.network)
	if ctx.Err() == nil {
		r.table.observer.OnProbe(o.Kind, err)
	}
	return attempt{sample: s, err: err}
}
