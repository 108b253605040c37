package livezone

import (
	"context"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
)

// KeepNotifying tells secondaries of the zone's changes until the context ends. Send is the way to
// reach them; it returns an error unless they have all accepted a NOTIFY.
func (z *Zone) KeepNotifying(ctx context.Context, send func() error) {
	var failures logging.Throttle
	xfr.Notify(ctx, z.nextChange, func() error {
		// The secondaries could fetch nothing from a zone that cannot answer.
		if _, err := z.Current(); err != nil {
			return err
		}
		err := send()
		if err == nil {
			failures.Reset()
			return nil
		}
		z.metrics.NotifyFailed(z.name)
		if failures.Admit("notify") {
			z.log.Warningf("NOTIFY failed: %v", err)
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
