package livezone

import (
	"context"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/base/schedule"
	"github.com/waypost-dns/waypost/internal/base/wait"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
)

const (
	// signerAuthor is who, in the history, has made the changes of timed DNSSEC work.
	signerAuthor     = "signer"
	unsignRetryPause = 10 * time.Second
	// expiryScanRest is how many times as long as a scan for the earliest expiry the pause after it
	// is. So the scans take at most half a percent of a core, however large the zone is.
	expiryScanRest = 200
)

// forSigner returns the zone's write path as the signer needs it.
func (z *Zone) forSigner(cfg *Config) signer.Zone {
	return z.writePath.Load().Signing(cfg.ownChange(signerAuthor))
}

// keepSigned keeps the zone signed as the stanza says until the context ends. If the stanza does not
// sign, it removes the signatures that were made here.
//
// It calls afterFirstTry once, after the first attempt. The error is nil if the zone can be served.
func (z *Zone) keepSigned(ctx context.Context, cfg *Config, afterFirstTry func(error)) {
	target := z.forSigner(cfg)
	report := z.signingReporter(ctx)

	if cfg.Signing == nil {
		err := z.unsign(target)
		afterFirstTry(nil)
		for err != nil && wait.Sleep(ctx, unsignRetryPause) {
			report(err)
			err = z.unsign(target)
		}
		return
	}

	keeper := &signer.Keeper{
		Policy: *cfg.Signing,
		Zone:   target,
		Now:    time.Now,
		Log:    func(message string) { z.log.Infof("%s", message) },
	}
	before := target.Current()
	err := keeper.Step(ctx)
	if target.Current() != before {
		releaseGarbage(target.Current())
	}
	// A zone that was signed here before is better served as it is than not at all.
	if err != nil && !target.HasOwnSignatures() {
		afterFirstTry(fmt.Errorf("signing %s: %w", z.name, err))
	} else {
		afterFirstTry(nil)
	}
	keeper.Run(ctx, report)
}

// signingReporter returns the function that takes the outcome of each round of DNSSEC work. It
// ignores the failure that comes of the context's end.
func (z *Zone) signingReporter(ctx context.Context) func(error) {
	var failures logging.Throttle
	return func(err error) {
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
