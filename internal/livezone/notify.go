package livezone

import (
	"context"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

// KeepNotifying tells one secondary of the zone's changes until the context ends. Each secondary gets
// a call of its own, so that a silent one delays no other.
func (z *Zone) KeepNotifying(ctx context.Context, secondary *xfr.Peer) {
	var failures logging.Throttle
	xfr.Notify(ctx, z.nextChange, func() error {
		// The secondary could fetch nothing from a zone that cannot answer.
		if _, err := z.Current(); err != nil {
			return err
		}
		err := secondary.Try(func(r xfr.Remote) error { return r.Notify(ctx, z.origin) })
		if err == nil {
			failures.Reset()
			return nil
		}
		// A send that was cut short is no fault of the secondary.
		if ctx.Err() != nil {
			return err
		}
		z.metrics.NotifyFailed(z.name)
		if failures.Admit("notify") {
			z.log.Warningf("NOTIFY failed for %s at %s: %v", z.name, secondary.Address(), err)
		}
		return err
	})
}

// nextChange returns a channel that is closed when the zone next changes, or first gets its records.
func (z *Zone) nextChange() <-chan struct{} {
	if path := z.writePath.Load(); path != nil {
		return path.Current().Superseded()
	}
	return z.hasWritePath
}
