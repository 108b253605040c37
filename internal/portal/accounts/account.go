package accounts

import (
	"iter"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Account says who holds a number or a block.
type Account struct {
	Subject  numplan.Subject `json:"subject"`
	Zone     string          `json:"zone"` // The ID of the zone that has the subject's records.
	Holder   string          `json:"holder,omitempty"`
	Contact  string          `json:"contact,omitempty"`
	Password PasswordHash    `json:"password,omitempty"`
	// ValidUntil is the last day on which the holder's ownership counts as validated.
	ValidUntil Date      `json:"valid_until"`
	Created    time.Time `json:"created"`
}

// Date is a day in UTC, as YYYY-MM-DD. So dates compare as their texts do.
type Date string

// DateOf returns the day of a time.
func DateOf(t time.Time) Date {
	return Date(t.UTC().Format(time.DateOnly))
}

// Validated reports whether the holder's ownership still counts as validated.
func (a Account) Validated(now time.Time) bool {
	return DateOf(now) <= a.ValidUntil
}

// subjectLabels returns the labels that stand for a subject in a name, and none for the zero value.
func subjectLabels(s numplan.Subject) []string {
	if s.IsZero() {
		return nil
	}
	kind := "number"
	if s.Block {
		kind = "block"
	}
	return []string{s.ID.Space().Scheme(), s.ID.Path(), kind}
}

// accountLabels returns the labels of the name that holds a subject's account.
func accountLabels(s numplan.Subject) []string {
	return append([]string{accountLabel}, subjectLabels(s)...)
}

func accountName(s numplan.Subject) zone.Name {
	return nameOf(accountLabels(s)...)
}

// dueLabels returns the labels of an account's name in the index by date.
func dueLabels(a Account) []string {
	return append([]string{dueLabel, string(a.ValidUntil)}, subjectLabels(a.Subject)...)
}

// Account finds the account of exactly this subject, and not that of a block around it.
func (v View) Account(s numplan.Subject) (Account, bool) {
	return get[Account](v, accountName(s))
}

// Accounts yields the accounts in the order of their subjects, in which those inside a block come right
// after the block. It starts at a subject, or at the beginning for the zero value.
func (v View) Accounts(first numplan.Subject) iter.Seq[Account] {
	return func(yield func(Account) bool) {
		for _, account := range scan[Account](v, accountLabels(first)...) {
			if !yield(account) {
				return
			}
		}
	}
}

// ByDate yields the accounts in the order in which their validations end. It starts at the date and the
// subject of an account, or at the beginning for the zero value.
func (v View) ByDate(first Account) iter.Seq[Account] {
	return func(yield func(Account) bool) {
		for _, subject := range scan[numplan.Subject](v, dueLabels(first)...) {
			account, found := v.Account(subject)
			if found && !yield(account) {
				return
			}
		}
	}
}

// PutAccount adds or replaces an account.
func (tx *Tx) PutAccount(a Account) {
	tx.DeleteAccount(a.Subject) // The old account may have another date in the index.
	put(tx, accountName(a.Subject), a)
	put(tx, nameOf(dueLabels(a)...), a.Subject)
}

// DeleteAccount deletes the account of a subject, and reports whether there was one.
func (tx *Tx) DeleteAccount(s numplan.Subject) bool {
	old, found := tx.View().Account(s)
	if found {
		tx.delete(accountName(s))
		tx.delete(nameOf(dueLabels(old)...))
	}
	return found
}
