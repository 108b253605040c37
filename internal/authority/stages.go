package authority

import (
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A stage completes or checks a transaction whose edit has changed the zone. An error refuses the
// change. Now is the time that the history will have for it. The caller holds z.writing.
type stage func(z *Zone, txn *zone.Txn, r *request, now time.Time) error

// stages is what happens to every transaction, in order. The wildcards of blocks and the new SOA must
// be there before the signer runs, and the limits count all that the others have added.
var stages = [...]stage{
	(*Zone).followRules,
	(*Zone).advanceSerial,
	(*Zone).sign,
	(*Zone).checkLimits,
}

// finish takes a transaction through all the stages.
func (z *Zone) finish(txn *zone.Txn, r *request, now time.Time) error {
	for _, stage := range stages {
		if err := stage(z, txn, r, now); err != nil {
			return err
		}
	}
	return nil
}

// mustFollowRules reports whether the zone has numbers, and a request is subject to their rules.
func (z *Zone) mustFollowRules(r *request) bool {
	return z.rules != nil && !r.Verbatim && !r.skipRules
}

// runEdit makes one of a request's edits.
func (z *Zone) runEdit(txn *zone.Txn, r *request, edit func(*zone.Txn) error) error {
	if !z.mustFollowRules(r) || r.Restores {
		return edit(txn)
	}
	return z.rules.Edit(txn, edit)
}

// followRules checks the records of a zone with numbers, and derives the wildcards of its blocks.
func (z *Zone) followRules(txn *zone.Txn, r *request, _ time.Time) error {
	if !z.mustFollowRules(r) {
		return nil
	}
	if r.Restores {
		return z.rules.Mend(txn)
	}
	return z.rules.Finish(txn)
}

// advanceSerial gives the zone its next serial, unless the edit has raised that itself.
func (z *Zone) advanceSerial(txn *zone.Txn, _ *request, now time.Time) error {
	soa := txn.SOA()
	old := txn.Base().Serial()
	if zone.SerialAfter(soa.Serial(), old) {
		return nil
	}
	return txn.Replace(soa.WithSerial(z.policy.Load().Serial.next(old, now)))
}

// sign keeps a signed zone valid, and refuses the change if it cannot.
func (z *Zone) sign(txn *zone.Txn, r *request, _ time.Time) error {
	switch {
	case r.Verbatim || !txn.Base().Signed():
		return nil
	case z.signer != nil:
		return z.signInLine(txn, r)
	case z.order != nil && z.journal.Stats().OwnSignatures:
		// The keys may yet come from the other primaries, so the client should try again.
		return fmt.Errorf("%w: this server lacks the zone's keys", ErrUnordered)
	default:
		return ErrNoKeys
	}
}

func (z *Zone) checkLimits(txn *zone.Txn, r *request, _ time.Time) error {
	return r.Limits.CheckGrowth(txn.Base().Size(), txn.Snapshot().Size())
}
