package registrar

import (
	"errors"
	"fmt"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/zone"
)

// write is the only way to a zone's write path.
//
// A request with a key first gets a receipt, which notes the zone's serial. The change
// then carries the key into the zone's history. If the server dies before the receipt has
// the outcome, a retry finds the key in the history since that serial.
func (r *Registrar) write(a Actor, z *Zone, edit func(*zone.Txn) error) (accounts.Outcome, error) {
	outcome := accounts.Outcome{Zone: z.ID}
	if z.Secondary {
		return outcome, Errorf(ReadOnly, "%s is a secondary's copy; change it at its primary", z.ID)
	}
	before, err := z.Version()
	if err != nil {
		return outcome, err
	}
	receipt, retry, err := r.openReceipt(a, before.Serial())
	if err != nil {
		return outcome, err
	} else if receipt.Outcome != nil {
		return *receipt.Outcome, nil
	}

	change := authority.Change{Who: a.Who, From: a.From, Why: a.Why, Urgent: a.Urgent, Limits: z.Limits}
	if a.Key != "" {
		// The time tells this use of the key from one whose receipt has run out.
		change.Once = authority.Once{ID: string(accounts.HashOf(string(a.Key), fmt.Sprint(receipt.Time.UnixNano()))[:26]), Since: receipt.Since, Retry: retry}
	}
	change.Edit = func(txn *zone.Txn) error {
		if err := edit(txn); err != nil {
			return err
		}
		diff := txn.Diff()
		outcome.Deleted, outcome.Added = len(diff.Deleted), len(diff.Added)
		return checkURIs(txn)
	}
	err = z.Apply(change)
	if repeat, ok := errors.AsType[*authority.RepeatError](err); ok {
		outcome, err = outcomeOf(z, before.Snapshot, repeat.Entry.Diff), nil
	} else if after, failure := z.Version(); failure == nil {
		outcome.Serial = after.Serial()
	}
	if err == nil && a.Key != "" {
		receipt.Outcome = &outcome
		// Without this, the history still tells a retry.
		_ = r.Accounts.Update(func(tx *accounts.Tx) error {
			tx.PutReceipt(a.Key, receipt)
			return nil
		})
	}
	return outcome, err
}

func outcomeOf(z *Zone, now *zone.Snapshot, diff zone.Diff) accounts.Outcome {
	count := func(records []zone.Record) (n int) {
		for _, r := range records {
			if !bySigner(now, r) && (!z.Blocks || r.Type != dns.TypeNAPTR || !r.Owner.IsWildcard()) {
				n++
			}
		}
		return n
	}
	return accounts.Outcome{Zone: z.ID, Serial: diff.To.Serial(), Deleted: count(diff.Deleted), Added: count(diff.Added)}
}

func bySigner(z *zone.Snapshot, r zone.Record) bool {
	return zone.IsSignerType(r.Type) || z.Signed() && zone.SignerOwns(r.Owner, r.Type, z.Origin())
}

func (r *Registrar) openReceipt(a Actor, serial uint32) (receipt accounts.Receipt, retry bool, err error) {
	if a.Key == "" {
		return receipt, false, nil
	}
	err = r.Accounts.Update(func(tx *accounts.Tx) (err error) {
		receipt, retry, err = r.receipt(tx, a, serial)
		return err
	})
	return receipt, retry, err
}

// receipt finds the receipt of a request, or makes it.
func (r *Registrar) receipt(tx *accounts.Tx, a Actor, serial uint32) (receipt accounts.Receipt, found bool, err error) {
	receipt, found = tx.View().Receipt(a.Key, r.Now())
	if !found {
		receipt = accounts.Receipt{Request: a.Request, Time: r.Now(), Since: serial}
		tx.PutReceipt(a.Key, receipt)
	} else if receipt.Request != a.Request {
		err = Errorf(KeyReused, "the idempotency key was used for another request")
	}
	return receipt, found, err
}

// store is write for the accounts, whose change is in one commit with its receipt.
func (r *Registrar) store(a Actor, edit func(*accounts.Tx) error) (repeated bool, err error) {
	err = r.Accounts.Update(func(tx *accounts.Tx) (err error) {
		if a.Key != "" {
			_, repeated, err = r.receipt(tx, a, 0)
			if repeated || err != nil {
				return err
			}
		}
		return edit(tx)
	})
	return repeated, err
}

// checkURIs leaves alone what came in by other ways and stays.
func checkURIs(txn *zone.Txn) error {
	for _, c := range txn.Changes() {
		for r := range c.To.Get(dns.TypeNAPTR).Except(c.From.Get(dns.TypeNAPTR)) {
			if err := safeuri.CheckRule(ddds.Rule(r.NAPTR())); err != nil {
				return invalid(fmt.Errorf("%s: %w", r.Owner, err))
			}
		}
	}
	return nil
}
