package authority

import (
	"errors"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/number/blocks"
)

// SetRules makes every later change follow the rules of a zone with numbers, or none.
// If the zone's blocks have not followed them so far, it derives their wildcards
// first, and returns how many it has replaced. If that fails, the rules hold without
// their blocks. The Edit of c is not used.
func (z *Zone) SetRules(c Change, rules *blocks.Rules) (replaced int, err error) {
	z.staging.Lock()
	defer z.staging.Unlock()
	err = z.exclusively(func() (err error) {
		z.rules = rules
		if fingerprint := rules.Fingerprint(); fingerprint != 0 && fingerprint != z.log.Stats().Derivation {
			replaced, err = z.derive(c)
			if err != nil {
				z.rules = &blocks.Rules{OnPrivate: rules.OnPrivate}
			}
		}
		return errors.Join(err, z.recordRules())
	})
	return replaced, err
}

func (z *Zone) derive(c Change) (replaced int, err error) {
	txn := z.Current().Begin()
	replaced, err = z.rules.DeriveAll(txn)
	if err != nil || !txn.Changed() {
		return 0, err
	}
	if err := z.seal(c, txn, time.Now()); err != nil {
		return 0, err
	}
	return replaced, z.install(c, txn.Snapshot())
}

// recordRules saves the next start from walking through every block. A zone that
// is signed elsewhere changes without the rules, so it is always walked.
func (z *Zone) recordRules() error {
	fingerprint, stats := z.rules.Fingerprint(), z.log.Stats()
	if z.Current().Signed() && !stats.OwnSignatures {
		fingerprint = 0
	}
	if fingerprint == stats.Derivation {
		return nil
	}
	if err := z.log.SetDerivation(fingerprint); err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	return nil
}
