package dynupdate

import (
	"context"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
)

const (
	signerAuthor = "signer"
	unsignRetry  = 10 * time.Second
	// expiryScanShare is how many times as long as a reading of the zone the next one waits.
	expiryScanShare = 200
)

func (s *store) signing(cfg *config) signer.Zone {
	return s.zone.Load().Signing(authority.Change{Who: signerAuthor, From: "this server", Limits: cfg.limits})
}

// keepSigned follows the stanza's sign, or its absence, until ctx ends. First gets
// the outcome of the first attempt.
func (s *store) keepSigned(ctx context.Context, cfg *config, first func(error)) {
	var complaint string
	report := func(err error) {
		switch {
		case err == nil:
			complaint = ""
		case ctx.Err() == nil:
			signingErrors.WithLabelValues(s.name).Inc()
			if text := err.Error(); text != complaint {
				complaint = text
				log.Errorf("DNSSEC for %s: %s", s.name, text)
			}
		}
	}
	z := s.signing(cfg)
	if cfg.signing == nil {
		err := s.unsign(z)
		for first(nil); err != nil && sleep(ctx, unsignRetry); err = s.unsign(z) {
			report(err)
		}
		return
	}
	keeper := &signer.Keeper{Policy: *cfg.signing, Zone: z, Now: time.Now, Log: func(text string) { log.Info(text) }}
	before := z.Current()
	err := keeper.Step(ctx)
	if z.Current() != before {
		releaseGarbage(z.Current())
	}
	// A zone that was signed here before is better served as it is than not at all.
	if err != nil && !z.Own() {
		first(fmt.Errorf("signing %s: %w", s.name, err))
	} else {
		first(nil)
	}
	keeper.Run(ctx, report)
}

// unsign removes signatures that were made here. Those of others stay.
func (s *store) unsign(z signer.Zone) error {
	if !z.Own() {
		return nil
	}
	base := z.Current()
	plain, err := signer.Strip(base)
	if err == nil {
		err = z.Rebuild(nil, base, plain)
	}
	if err == nil {
		log.Warningf("%s is no longer signed, because its stanza has no sign; its parent must not have a DS for it", s.name)
	}
	return err
}

func sleep(ctx context.Context, d time.Duration) (completed bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// reportSignatures keeps the metric of the earliest expiry, whoever signs the zone.
func (s *store) reportSignatures(ctx context.Context) {
	for changed := (<-chan struct{})(s.arrived); ; {
		select {
		case <-ctx.Done():
			return
		case <-changed:
		}
		start, version := time.Now(), s.zone.Load().Current()
		if expiry := signer.EarliestExpiry(version.Snapshot, start); expiry.IsZero() {
			signatureExpiry.DeleteLabelValues(s.name)
		} else {
			signatureExpiry.WithLabelValues(s.name).Set(float64(expiry.Unix()))
		}
		changed = version.Superseded()
		sleep(ctx, max(time.Second, expiryScanShare*time.Since(start)))
	}
}
