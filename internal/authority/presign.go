package authority

import (
	"errors"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxNamesSignedInLine is the most names that a change may have signed while other changes wait. One that
// has more, as that of a block with many numbers does, is signed beside the write path, and then runs again.
const maxNamesSignedInLine = 5000

// errSignFirst sends a request back to its sender, who is to call signBeforehand.
var errSignFirst = errors.New("the change is to be signed beside the write path")

// A presigning is the first run of a large change.
type presigning struct {
	signer *signer.Signer
	txn    *zone.Txn
	// signed is the result of the transaction with its signatures, once signBeforehand has made those.
	signed *zone.Snapshot
}

// signInLine signs a transaction on the zone's goroutine, or returns errSignFirst.
func (z *Zone) signInLine(txn *zone.Txn, r *request) error {
	first := r.presigning
	hasSender := r.done != nil
	switch {
	case first.signed != nil && first.signer == z.signer:
		return z.signer.Reusing(first.signed).Sign(txn)
	case first.signed == nil && hasSender && txn.Touched() > maxNamesSignedInLine:
		r.presigning = presigning{signer: z.signer, txn: txn}
		return errSignFirst
	default:
		return z.signer.Sign(txn)
	}
}

// signBeforehand signs the first run of a request. Its second run takes over all the signatures that the
// changes in between have left valid.
func (r *request) signBeforehand() error {
	first := &r.presigning
	if err := first.signer.Sign(first.txn); err != nil {
		return err
	}
	first.signed = first.txn.Snapshot()
	first.txn = nil
	return nil
}
