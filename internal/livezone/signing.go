package livezone

import (
	"context"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/dnssec/keyring"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
)

const (
	// signerAuthor is who, in the history, has made the changes of timed DNSSEC work.
	signerAuthor     = "signer"
	unsignRetryPause = 10 * time.Second
	// keyPollInterval is how often a zone's key files are looked at.
	keyPollInterval = time.Second
	// expiryScanRest is how many times as long as a scan for the earliest expiry the pause after it
	// is. So the scans take at most half a percent of a core, however large the zone is.
	expiryScanRest = 200
)

// forSigner returns the zone's write path as the signer needs it.
func (z *Zone) forSigner(cfg *Config) signer.Zone {
	return z.writePath.Load().Signing(cfg.ownChange(signerAuthor))
}

// startSigning signs the zone as the stanza says, and keeps it so until stop is called. If the stanza does
// not sign, it removes the signatures that were made here. The error is nil if the zone can be served.
func (z *Zone) startSigning(ctx context.Context, cfg *Config) (stop func(), err error) {
	target := z.forSigner(cfg)
	if cfg.Signing == nil {
		return z.startUnsigning(target), nil
	}

	keeper := &signer.Keeper{
		Policy: *cfg.Signing,
		Zone:   target,
		Now:    time.Now,
		Log:    func(message string) { z.log.Infof("%s", message) },
	}
	before := target.Current()
	_, err = keeper.Poll(ctx)
	if target.Current() != before {
		releaseGarbage(target.Current())
	}
	report := z.signingReporter()
	// A zone that was signed here before is better served as it is than not at all.
	if err == nil || target.HasOwnSignatures() {
		report(ctx, err)
		err = nil
	} else {
		err = fmt.Errorf("signing %s: %w", z.name, err)
	}

	keyFiles := []filewatch.Place{{Dir: absolute(cfg.Signing.Dir), Prefix: keyring.FilePrefix(z.origin)}}
	var p *poller
	p = z.manager.newPoller(z.manager.signingLane(), keyPollInterval, func(ctx context.Context) schedule.Next {
		if hasStepped, err := keeper.Poll(ctx); hasStepped {
			report(ctx, err)
		}
		next := p.whenChanged(keyFiles)
		next.Delay = min(next.Delay, max(time.Until(keeper.NextStep()), time.Millisecond))
		return next
	})
	p.task.StartAfter(min(keyPollInterval, time.Until(keeper.NextStep())))
	return p.stop, err
}

// startUnsigning removes the signatures that were made here, and goes on trying if that fails.
func (z *Zone) startUnsigning(target signer.Zone) (stop func()) {
	if z.unsign(target) == nil {
		return func() {}
	}
	report := z.signingReporter()
	task := z.manager.signingLane().NewTask(func(ctx context.Context) schedule.Next {
		if err := z.unsign(target); err != nil {
			report(ctx, err)
			return schedule.Next{Delay: unsignRetryPause}
		}
		return schedule.Next{}
	})
	task.StartAfter(unsignRetryPause)
	return task.Stop
}

// signingReporter returns the function that takes the outcome of each round of DNSSEC work. It
// ignores the failure that comes of the context's end.
func (z *Zone) signingReporter() func(context.Context, error) {
	var failures logging.Throttle
	return func(ctx context.Context, err error) {
		if err == nil {
			failures.Reset()
			return
		}
		if ctx.Err() != nil {
			return
		}
		z.metrics.SigningFailed(z.Label())
		if failures.Admit(err.Error()) {
			z.log.Errorf("DNSSEC for %s: %v", z.name, err)
		}
	}
}

// unsign removes the signatures that were made here. Those of another signer stay.
func (z *Zone) unsign(target signer.Zone) error {
	if !target.HasOwnSignatures() {
		return nil
	}
	signed := target.Current()
	plain, err := signer.Strip(signed)
	if err != nil {
		return err
	}
	if err := target.Rebuild(nil, signed, plain); err != nil {
		return err
	}
	z.log.Warningf("%s is no longer signed, because its stanza has no sign; "+
		"its parent must not have a DS for it", z.name)
	return nil
}

// findSignatureExpiry keeps the earliest expiry up to date, whoever signs the zone.
func (z *Zone) findSignatureExpiry(context.Context) schedule.Next {
	start := time.Now()
	var seconds int64
	if expiry := signer.EarliestExpiry(z.latest(), start); !expiry.IsZero() {
		seconds = expiry.Unix()
	}
	z.signatureExpiry.Store(seconds)
	return schedule.Next{Pause: max(time.Second, expiryScanRest*time.Since(start))}
}
