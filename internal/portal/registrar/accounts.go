package registrar

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// MaxText is the length of a name, a contact or a reason, in characters.
const MaxText = 200

// CheckText returns an error unless a text fits on one line of the history.
func CheckText(what, text string) error {
	if !utf8.ValidString(text) || utf8.RuneCountInString(text) > MaxText || strings.ContainsFunc(text, unicode.IsControl) {
		return Errorf(Invalid, "the %s must be one line of at most %d characters", what, MaxText)
	}
	return nil
}

// Details is what the registrar says of an account. What is nil stays as it is.
type Details struct {
	Holder     *string        `json:"holder"`
	Contact    *string        `json:"contact"`
	Password   *string        `json:"password"` // empty for none, which locks the holder out
	ValidUntil *accounts.Date `json:"valid_until"`
}

func (d Details) check() (hash *accounts.PasswordHash, err error) {
	if d.ValidUntil != nil {
		if _, err := time.Parse(time.DateOnly, string(*d.ValidUntil)); err != nil {
			return nil, Errorf(Invalid, "%q is not a date of the form YYYY-MM-DD", *d.ValidUntil)
		}
	}
	err = cmp.Or(CheckText("holder", *cmp.Or(d.Holder, new(""))), CheckText("contact", *cmp.Or(d.Contact, new(""))))
	switch {
	case err != nil || d.Password == nil:
		return nil, err
	case *d.Password == "":
		return new(accounts.PasswordHash), nil
	}
	made, err := hashPassword(*d.Password)
	return &made, err
}

func hashPassword(password string) (accounts.PasswordHash, error) {
	if n := utf8.RuneCountInString(password); n < accounts.MinPassword || n > accounts.MaxPassword {
		return "", Errorf(BadPassword, "a password has %d to %d characters", accounts.MinPassword, accounts.MaxPassword)
	}
	return accounts.HashPassword(password), nil
}

// DefaultValidation returns the last day of a validation that is made today.
func (r *Registrar) DefaultValidation() accounts.Date {
	if r.Validation == 0 {
		return accounts.DateOf(r.Now().AddDate(0, 6, 0))
	}
	return accounts.DateOf(r.Now().Add(r.Validation))
}

// AccountTag changes with an account. It is empty for the zero value.
func AccountTag(account accounts.Account) string {
	if account.Subject == (numplan.Subject{}) {
		return ""
	}
	text, _ := json.Marshal(account) // it has been stored in this form
	return string(accounts.HashOf(string(text))[:20])
}

func (a Actor) account(v accounts.View, s numplan.Subject) (account accounts.Account, found bool, err error) {
	account, found = v.Account(s)
	if a.Holder != nil || !a.reaches(s) || found && !a.reachesZone(account.Zone) {
		return accounts.Account{}, false, ErrScope
	}
	return account, found, nil
}

func noAccount(s numplan.Subject) error { return Errorf(NotFound, "%s has no account", s) }

// Account finds the account of a subject.
func (r *Registrar) Account(a Actor, s numplan.Subject) (accounts.Account, error) {
	account, found, err := a.account(r.Accounts.View(), s)
	if err == nil && !found {
		err = noAccount(s)
	}
	return account, err
}

// SetAccount registers a subject, or changes its account.
func (r *Registrar) SetAccount(a Actor, s numplan.Subject, d Details, when Condition) (account accounts.Account, err error) {
	z, name, err := r.locate(a, s)
	if err != nil {
		return account, err
	}
	v, err := z.Version()
	if err != nil {
		return account, err
	}
	hash, err := d.check()
	if err := cmp.Or(err, z.accepts(v.Snapshot, s, name)); err != nil {
		return account, err
	}
	repeated, err := r.store(a, func(tx *accounts.Tx) (err error) {
		var found bool
		account, found, err = a.account(tx.View(), s)
		if err != nil {
			return err
		} else if err := when.check(AccountTag(account)); err != nil {
			return err
		}
		if !found {
			account = accounts.Account{Subject: s, Zone: z.ID, ValidUntil: r.DefaultValidation(), Created: r.Now().UTC().Truncate(time.Second)}
		} else if r.find(account.Zone) == nil { // the zone has been split, or renamed
			account.Zone = z.ID
		}
		account.Holder, account.Contact = *cmp.Or(d.Holder, &account.Holder), *cmp.Or(d.Contact, &account.Contact)
		account.Password, account.ValidUntil = *cmp.Or(hash, &account.Password), *cmp.Or(d.ValidUntil, &account.ValidUntil)
		tx.PutAccount(account)
		return nil
	})
	if repeated && err == nil {
		return r.Account(a, s)
	}
	return account, err
}

// RemoveAccount leaves the subject's records as they are.
func (r *Registrar) RemoveAccount(a Actor, s numplan.Subject, when Condition) error {
	_, err := r.store(a, func(tx *accounts.Tx) error {
		account, _, err := a.account(tx.View(), s)
		err = cmp.Or(err, when.check(AccountTag(account)))
		if err == nil && !tx.DeleteAccount(s) {
			err = noAccount(s)
		}
		return err
	})
	return err
}

// ChangePassword is for a holder, also one whose validation has lapsed.
func (r *Registrar) ChangePassword(account accounts.Account, password string) (accounts.Account, error) {
	hash, err := hashPassword(password)
	if err != nil {
		return account, err
	}
	old := account.Password
	err = r.Accounts.Update(func(tx *accounts.Tx) error {
		now, ok := tx.View().Account(account.Subject)
		if !ok || now.Password != old {
			return ErrScope
		}
		account, account.Password = now, hash
		tx.PutAccount(account)
		return nil
	})
	return account, err
}

// AsHolder returns the actor that the holder of an account is.
func (r *Registrar) AsHolder(account accounts.Account) Actor {
	a := Actor{Who: "holder " + account.Subject.String(), Holder: &account}
	if r.find(account.Zone) != nil {
		a.Scope.Zone = account.Zone
	}
	return a
}

// AccountFilter chooses accounts. The zero value takes all, in the order of their numbers.
type AccountFilter struct {
	Block numplan.Subject
	Text  string // in the holder's name or contact
	// DueBy takes those that are validated until that day at most, in the order of their dates.
	DueBy accounts.Date
}

// ListAccounts returns a page of accounts.
func (r *Registrar) ListAccounts(a Actor, f AccountFilter, page Page) (found []accounts.Account, next string, err error) {
	f.Block, err = a.narrower(f.Block)
	if err != nil {
		return nil, "", err
	}
	first := accounts.Account{Subject: f.Block}
	first.Subject.Block = first.Subject != numplan.Subject{} // which comes before the number with its digits
	if page.Cursor != "" {
		date, subject, _ := strings.Cut(page.Cursor, " ")
		first.ValidUntil = accounts.Date(date)
		if len(date) != len(time.DateOnly) || first.Subject.UnmarshalText([]byte(subject)) != nil {
			return nil, "", errCursor
		}
	}
	all := r.Accounts.View().Accounts(first.Subject)
	if f.DueBy != "" {
		if page.Cursor == "" {
			first = accounts.Account{}
		}
		all = r.Accounts.View().ByDate(first)
	}
	budget, text := maxAccountScan, fold(f.Text)
	for account := range all {
		inBlock := f.Block == numplan.Subject{} || account.Subject.Within(f.Block)
		if f.DueBy == "" && !inBlock || f.DueBy != "" && account.ValidUntil > f.DueBy {
			break
		}
		budget--
		if budget < 0 || len(found) == page.Limit {
			return found, string(account.ValidUntil) + " " + account.Subject.String(), nil
		}
		if inBlock && a.reachesZone(account.Zone) && (text == "" || strings.Contains(fold(account.Holder+"\n"+account.Contact), text)) {
			found = append(found, account)
		}
	}
	return found, "", nil
}
