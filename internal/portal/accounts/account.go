package accounts

import (
	"iter"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Account says who holds a number or a block.
type Account struct {
	Subject    numplan.Subject `json:"subject"`
	Zone       string          `json:"zone"`
	Holder     string          `json:"holder,omitempty"`
	Contact    string          `json:"contact,omitempty"`
	Password   PasswordHash    `json:"password,omitempty"`
	ValidUntil Date            `json:"valid_until"`
	Created    time.Time       `json:"created"`
}

// Date is a day in UTC, as YYYY-MM-DD.
type Date string

// DateOf returns the day of a time.
func DateOf(t time.Time) Date { return Date(t.UTC().Format(time.DateOnly)) }

// Validated reports whether the last day of the validation has not ended.
func (a Account) Validated(now time.Time) bool { return DateOf(now) <= a.ValidUntil }

func labelsOf(s numplan.Subject) []string {
	if s == (numplan.Subject{}) {
		return nil
	}
	kind := "number"
	if s.Block {
		kind = "block"
	}
	return []string{s.ID.Space().Scheme(), s.ID.Path(), kind}
}

func accountName(s numplan.Subject) zone.Name {
	return nameOf(append([]string{"account"}, labelsOf(s)...)...)
}

func (a Account) dueLabels() []string {
	return append([]string{"due", string(a.ValidUntil)}, labelsOf(a.Subject)...)
}

// Account finds the account of just this subject.
func (v View) Account(s numplan.Subject) (Account, bool) { return get[Account](v, accountName(s)) }

// Accounts yields them from a subject on, which may be the zero value. Those inside a
// block come right after it.
func (v View) Accounts(first numplan.Subject) iter.Seq[Account] {
	return func(yield func(Account) bool) {
		for _, a := range scan[Account](v, append([]string{"account"}, labelsOf(first)...)...) {
			if !yield(a) {
				return
			}
		}
	}
}

// ByDate yields the accounts in the order in which they fall due, from the date and
// subject of first on, which may be the zero value.
func (v View) ByDate(first Account) iter.Seq[Account] {
	return func(yield func(Account) bool) {
		for _, s := range scan[numplan.Subject](v, first.dueLabels()...) {
			if a, ok := v.Account(s); ok && !yield(a) {
				return
			}
		}
	}
}

// PutAccount adds or replaces an account.
func (tx *Tx) PutAccount(a Account) {
	tx.DeleteAccount(a.Subject)
	put(tx, accountName(a.Subject), a)
	put(tx, nameOf(a.dueLabels()...), a.Subject)
}

// DeleteAccount reports whether there was one.
func (tx *Tx) DeleteAccount(s numplan.Subject) bool {
	old, found := tx.View().Account(s)
	if found {
		tx.delete(accountName(s))
		tx.delete(nameOf(old.dueLabels()...))
	}
	return found
}
