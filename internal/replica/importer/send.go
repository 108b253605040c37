package importer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/sync/errgroup"

	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxInFlight is how many updates are under way at once, so that the server can work on some while it
	// stores others.
	maxInFlight = 16
	// updateTimeout is the longest wait for the reply to an update. That of a block in a signed zone comes
	// only when the wildcards around all its numbers are signed.
	updateTimeout = 30 * time.Minute
)

// Send makes the plan's changes, with at most maxEntries entries in one update. For each update that the
// server acknowledges, it calls done with the count of its entries, and may do so from several goroutines.
func (p *Plan) Send(ctx context.Context, maxEntries int, done func(entries int)) error {
	b := batcher{current: p.current, maxEntries: maxEntries, usesRoutes: p.UsesRoutes}
	for _, step := range p.Steps() {
		if err := p.sendStep(ctx, b, step, done); err != nil {
			return err
		}
	}
	return nil
}

// AddBlocks adds blocks to the zone, in their order. Current is the zone as it is.
func (t Target) AddBlocks(ctx context.Context, current *zone.Snapshot, blocks []zone.RRset, maxEntries int) error {
	changes := func(yield func(numdiff.Change) bool) {
		for _, set := range blocks {
			if !yield(numdiff.Change{Old: zone.RRset{Owner: set.Owner}, New: set}) {
				return
			}
		}
	}
	b := batcher{current: current, maxEntries: maxEntries}
	return t.sendStep(ctx, b, numdiff.Step{Changes: changes, OfBlocks: true}, func(int) {})
}

// sendStep returns nil only when the server has acknowledged all the changes of a step.
func (t Target) sendStep(ctx context.Context, b batcher, step numdiff.Step, done func(entries int)) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(maxInFlight)
	if step.OfBlocks {
		group.SetLimit(1) // Other clients' updates then get their turn between ours.
	}
	for next := range b.batches(step.Changes) {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			if err := t.sendBatch(groupCtx, next); err != nil {
				return err
			}
			done(next.entries)
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// sendBatch sends one update, and returns an error unless the server accepts it.
func (t Target) sendBatch(ctx context.Context, b batch) error {
	update := new(dns.Msg).SetUpdate(t.Origin.String()).SetEdns0(dns.DefaultMsgSize, false)
	update.Answer = b.prerequisites
	update.Ns = b.records
	server := t.Server
	server.ReplyTimeout = updateTimeout
	reply, err := server.Exchange(ctx, "tcp", update)
	if err == nil && reply.Rcode != dns.RcodeSuccess {
		err = xfr.RcodeError(reply.Rcode)
	}
	if err == nil {
		return nil
	}
	if errors.Is(err, xfr.RcodeError(dns.RcodeYXRrset)) {
		err = fmt.Errorf("%w, since an entry is a CNAME; replacing a route takes the right to transfer the zone", err)
	}
	if reason := xfr.ExtendedError(reply); reason != nil {
		err = fmt.Errorf("%w: %+q", err, reason.ExtraText)
	} else if errors.Is(err, xfr.RcodeError(dns.RcodeRefused)) {
		err = fmt.Errorf("%w, so it lacks this zone or takes no updates of it with this key", err)
	}
	return fmt.Errorf("updating %s at %s: %w", t.Origin, t.Server.Address, err)
}
