package registrar

import (
	"errors"
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// writeZone runs an edit in a zone's write path, and is the registrar's only way there. The caller has
// checked the actor's rights.
//
// A request with an idempotency key takes effect once, although its receipt and its change are in two
// databases. It first gets a receipt, which notes the zone's serial. The change then carries the key
// into the zone's history, and last the receipt gets the outcome. If the server dies before that, a
// retry finds the key in the history since the receipt's serial.
func (r *Registrar) writeZone(a Actor, z *Zone, edit func(*zone.Txn) error) (accounts.Outcome, error) {
	return r.write(a, z, zoneWrite{edit: edit})
}

// A zoneWrite is an edit with its exceptions from the usual checks.
type zoneWrite struct {
	edit func(*zone.Txn) error
	// isKnown, unless it is nil, reports whether the zone has served a record before. Its URI is then not checked.
	isKnown func(zone.Record) bool
	// restores is that of authority.Change.
	restores bool
	// warnings, unless it is nil, is asked once the edit has run.
	warnings func() []string
}

// write is writeZone for an edit that has such exceptions.
func (r *Registrar) write(a Actor, z *Zone, w zoneWrite) (accounts.Outcome, error) {
	if z.Secondary {
		return accounts.Outcome{}, Errorf(ReadOnly, "%s is a secondary's copy; change it at its primary", z.ID)
	}
	before, err := z.Version()
	if err != nil {
		return accounts.Outcome{}, err
	}
	if a.Key == "" {
		return z.apply(a, before.Snapshot, authority.Once{}, w)
	}

	receipt, isRetry, err := r.openReceipt(a, before.Serial())
	if err != nil {
		return accounts.Outcome{}, err
	}
	if receipt.Outcome != nil {
		return *receipt.Outcome, nil
	}
	once := authority.Once{ID: historyID(a.Key, receipt), Since: receipt.Since, Retry: isRetry}
	outcome, err := z.apply(a, before.Snapshot, once, w)
	if err != nil {
		return accounts.Outcome{}, err
	}

	receipt.Outcome = &outcome
	// A failure here does no harm, since a retry then finds the change in the history.
	_ = r.Accounts.Update(func(tx *accounts.Tx) error {
		tx.PutReceipt(a.Key, receipt)
		return nil
	})
	return outcome, nil
}

// historyID returns the name of a request in a zone's history. It depends on the receipt's time, which
// tells this use of the key from an earlier one whose receipt has run out.
func historyID(key accounts.Hash, receipt accounts.Receipt) string {
	const length = 26 // That is 130 bits.
	return string(accounts.HashOf(string(key), fmt.Sprint(receipt.Time.UnixNano()))[:length])
}

// apply makes a change in an actor's name, and says what it has done. If an earlier attempt has made
// it, the outcome is that attempt's. The snapshot is any recent version of the zone.
func (z *Zone) apply(a Actor, recent *zone.Snapshot, once authority.Once, w zoneWrite) (accounts.Outcome, error) {
	outcome := accounts.Outcome{Zone: z.ID}
	err := z.Apply(authority.Change{
		Who:      a.Who,
		From:     a.From,
		Why:      a.Why,
		Urgent:   a.Urgent,
		Limits:   z.Limits,
		Once:     once,
		Restores: w.restores,
		OnSerial: func(serial uint32) { outcome.Serial = serial },
		Edit: func(txn *zone.Txn) error {
			if err := w.edit(txn); err != nil {
				return err
			}
			if err := z.checkEffect(a, txn); err != nil {
				return err
			}
			diff := txn.Diff()
			outcome.Deleted = len(diff.Deleted)
			outcome.Added = len(diff.Added)
			return checkNewURIs(txn, w.isKnown)
		},
	})
	if repeat, ok := errors.AsType[*authority.RepeatError](err); ok {
		return z.outcomeFromHistory(recent, repeat.Entry.Diff), nil
	}
	if err != nil {
		return accounts.Outcome{}, err
	}
	if w.warnings != nil {
		outcome.Warnings = w.warnings()
	}
	return outcome, nil
}

// checkNewURIs returns an error if a transaction adds a NAPTR record with an unsafe URI. Such a record
// that came in by another way may stay.
func checkNewURIs(txn *zone.Txn, isKnown func(zone.Record) bool) error {
	for _, change := range txn.Changes() {
		for record := range change.To.Get(dns.TypeNAPTR).Except(change.From.Get(dns.TypeNAPTR)) {
			if isKnown != nil && isKnown(record) {
				continue
			}
			if err := safeuri.CheckRule(ddds.Rule(record.NAPTR())); err != nil {
				return invalid(fmt.Errorf("%s: %w", record.Owner, err))
			}
		}
	}
	return nil
}

// outcomeFromHistory works out the outcome of a change from its entry in the history. That also has
// what the write path has added: signatures, and the wildcards of blocks.
func (z *Zone) outcomeFromHistory(recent *zone.Snapshot, diff zone.Diff) accounts.Outcome {
	return accounts.Outcome{
		Zone:    z.ID,
		Serial:  diff.To.Serial(),
		Deleted: z.countRequested(recent, diff.Deleted),
		Added:   z.countRequested(recent, diff.Added),
	}
}

// countRequested counts the records that neither the signer nor a block has brought.
func (z *Zone) countRequested(recent *zone.Snapshot, records []zone.Record) int {
	count := 0
	for _, r := range records {
		set := zone.RRset{Owner: r.Owner, Type: r.Type}.With(r.Data)
		isAnswer := r.Type == dns.TypeNAPTR || numplan.LeadsToRoute(set, z.Origin)
		isDerived := z.Blocks && ((isAnswer && r.Owner.IsWildcard()) || numplan.IsStandIn(set))
		if !isDerived && !isSignersRecord(recent, r) {
			count++
		}
	}
	return count
}

// isSignersRecord reports whether it is the signer who makes such a record in a zone.
func isSignersRecord(z *zone.Snapshot, r zone.Record) bool {
	return zone.IsSignerType(r.Type) || (z.Signed() && zone.SignerOwns(r.Owner, r.Type, z.Origin()))
}

// writeAccounts runs an edit of the accounts. For a request with an idempotency key, the receipt is in
// the same commit. If there is one already, the edit does not run, and the request is a retry.
func (r *Registrar) writeAccounts(a Actor, edit func(*accounts.Tx) error) (isRetry bool, err error) {
	err = r.Accounts.Update(func(tx *accounts.Tx) error {
		if a.Key == "" {
			return edit(tx)
		}
		var err error
		_, isRetry, err = r.findOrPutReceipt(tx, a, 0)
		if err != nil || isRetry {
			return err
		}
		return edit(tx)
	})
	return isRetry, err
}

// openReceipt is findOrPutReceipt in a commit of its own.
func (r *Registrar) openReceipt(a Actor, serial uint32) (receipt accounts.Receipt, found bool, err error) {
	err = r.Accounts.Update(func(tx *accounts.Tx) error {
		var err error
		receipt, found, err = r.findOrPutReceipt(tx, a, serial)
		return err
	})
	return receipt, found, err
}

// findOrPutReceipt returns the receipt of the actor's key, and reports whether it was there already. A
// new one notes the serial that the request's zone has now.
func (r *Registrar) findOrPutReceipt(tx *accounts.Tx, a Actor, serial uint32) (accounts.Receipt, bool, error) {
	receipt, found := tx.View().Receipt(a.Key, r.Now())
	if found && receipt.Request != a.Request {
		return accounts.Receipt{}, false, Errorf(KeyReused, "the idempotency key was used for another request")
	}
	if !found {
		receipt = accounts.Receipt{Request: a.Request, Time: r.Now(), Since: serial}
		tx.PutReceipt(a.Key, receipt)
	}
	return receipt, found, nil
}
