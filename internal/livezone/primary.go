package livezone

import (
	"context"
	"time"
)

// settleWait is how long a start waits for an edit of the zone file that was made before it. A
// reload waits that long for the signing too.
const settleWait = 2 * time.Second

// startOnlyPrimary starts the work of a zone's only primary: the wildcards of its blocks, its
// signatures, and after those the edits of its file.
func (z *Zone) startOnlyPrimary(cfg *Config, isFirstStart bool) error {
	applyRules := func() error {
		err := z.applyRules(cfg)
		if err != nil && !isFirstStart {
			z.log.Errorf("%v", err)
			return nil
		}
		return err
	}

	// Wildcards are best derived before the first signing. Once the zone is signed, deriving them
	// needs the keys, so it must wait for the signer.
	rulesNeedKeys := z.latest().Signed() && cfg.hasBlocks()
	if !rulesNeedKeys {
		if err := applyRules(); err != nil {
			return err
		}
	}

	servable := make(chan error, 1) // It gets nil once the signatures and the wildcards are right.
	merged := make(chan struct{})   // It is closed once the zone has the edits made so far.
	z.warnOfUnusableRecords(cfg)
	work := z.work
	filesAsLoaded := z.pending.files
	z.pending.files = nil
	work.start(func(ctx context.Context) {
		defer close(merged)
		stopSigning, err := z.startSigning(ctx, cfg)
		work.onStop(stopSigning)
		if !isFirstStart {
			// The signer goes on trying, and logs its failures itself.
			err = nil
		}
		if err == nil && rulesNeedKeys {
			err = applyRules()
		}
		servable <- err

		if err == nil && cfg.mergesEdits() {
			work.onStop(startEditor(ctx, z, cfg, filesAsLoaded).stop)
		}
	})

	// A first start waits however long signing takes. Validators would take an unsigned or expired
	// zone for an attack.
	if isFirstStart {
		if err := <-servable; err != nil {
			return err
		}
	}
	select {
	case <-merged:
	case <-time.After(settleWait):
	}
	return nil
}
