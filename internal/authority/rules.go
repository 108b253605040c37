package authority

import (
	"errors"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"

	"github.com/waypost-dns/waypost/internal/number/blocks"
)

// SetRules makes every later change follow the rules of a zone with numbers or, with nil, none.
//
// If the zone's blocks have not followed these rules so far, SetRules derives their wildcards first,
// as the change c, and returns how many wildcards had other records. If that fails, the rules hold
// without their blocks. The Edit of c is not used.
func (z *Zone) SetRules(c Change, rules *blocks.Rules) (replaced int, err error) {
	z.staging.Lock()
	defer z.staging.Unlock()

	err = z.betweenBatches(func() error {
		z.rules = rules
		var deriveErr error
		if fingerprint := rules.Fingerprint(); fingerprint != 0 && fingerprint != z.journal.Stats().Derivation {
			replaced, deriveErr = z.deriveAllWildcards(c)
		}
		if deriveErr != nil {
			z.rules = &blocks.Rules{OnPrivate: rules.OnPrivate}
		}
		return errors.Join(deriveErr, z.recordRules())
	})
	return replaced, err
}

// deriveAllWildcards walks through every block. The caller holds z.staging and z.writing.
func (z *Zone) deriveAllWildcards(c Change) (replaced int, err error) {
	before := z.Current().Snapshot
	after, replaced, err := z.rules.DeriveAll(before, func(txn *zone.Txn) (*zone.Snapshot, error) {
		// A zone that is signed elsewhere can get no records here. Its blocks work if it lacks only stand-ins.
		lacksOnlyStandIns := blocks.HasOnlyAddedStandIns(txn)
		err := z.finish(txn, &request{Change: c, skipRules: true}, time.Now())
		if errors.Is(err, ErrNoKeys) && lacksOnlyStandIns {
			return txn.Base(), nil
		}
		return txn.Snapshot(), err
	})
	if err != nil || after == before {
		return 0, err
	}
	return replaced, z.install(c, after)
}

// recordRules notes in the journal which rules the wildcards follow. That saves the next start from
// walking through every block.
func (z *Zone) recordRules() error {
	fingerprint := z.rules.Fingerprint()
	stats := z.journal.Stats()
	// A zone that is signed elsewhere changes without the rules, so it must be walked each time.
	if z.Current().Signed() && !stats.OwnSignatures {
		fingerprint = 0
	}
	if fingerprint == stats.Derivation {
		return nil
	}
	if err := z.journal.SetDerivation(fingerprint); err != nil {
		return storageError(err)
	}
	return nil
}
