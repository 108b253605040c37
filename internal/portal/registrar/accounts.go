package registrar

import (
	"iter"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
)

// defaultValidationMonths is how long a validation lasts if Registrar.Validation is 0.
const defaultValidationMonths = 6

// DefaultValidation returns the last day of a validation that is made today.
func (r *Registrar) DefaultValidation() accounts.Date {
	if r.Validation == 0 {
		return accounts.DateOf(r.Now().AddDate(0, defaultValidationMonths, 0))
	}
	return accounts.DateOf(r.Now().Add(r.Validation))
}

// Details is what staff can set in an account. A field that is nil stays as it is.
type Details struct {
	Holder     *string        `json:"holder"`
	Contact    *string        `json:"contact"`
	Password   *string        `json:"password"` // An empty one locks the holder out.
	ValidUntil *accounts.Date `json:"valid_until"`
}

// An accountEdit is Details that have been checked, with the hash of their password. Hashing is slow,
// so it must be done before the store's transaction.
type accountEdit struct {
	Details
	passwordHash accounts.PasswordHash
}

func newAccountEdit(d Details) (accountEdit, error) {
	if err := d.check(); err != nil {
		return accountEdit{}, err
	}
	if d.Password == nil || *d.Password == "" {
		return accountEdit{Details: d}, nil
	}
	hash, err := hashPassword(*d.Password)
	return accountEdit{Details: d, passwordHash: hash}, err
}

// check returns an error if the date or a text is unfit to be stored.
func (d Details) check() error {
	if d.ValidUntil != nil {
		if _, err := time.Parse(time.DateOnly, string(*d.ValidUntil)); err != nil {
			return Errorf(Invalid, "%q is not a date of the form YYYY-MM-DD", *d.ValidUntil)
		}
	}
	if d.Holder != nil {
		if err := CheckText("holder", *d.Holder); err != nil {
			return err
		}
	}
	if d.Contact != nil {
		return CheckText("contact", *d.Contact)
	}
	return nil
}

func (e accountEdit) applyTo(account *accounts.Account) {
	if e.Holder != nil {
		account.Holder = *e.Holder
	}
	if e.Contact != nil {
		account.Contact = *e.Contact
	}
	if e.Password != nil {
		account.Password = e.passwordHash
	}
	if e.ValidUntil != nil {
		account.ValidUntil = *e.ValidUntil
	}
}

// hashPassword hashes a new password, unless it is too short or too long.
func hashPassword(password string) (accounts.PasswordHash, error) {
	if n := utf8.RuneCountInString(password); n < accounts.MinPassword || n > accounts.MaxPassword {
		return "", Errorf(BadPassword, "a password has %d to %d characters", accounts.MinPassword, accounts.MaxPassword)
	}
	return accounts.HashPassword(password), nil
}

// accountInScope looks for the account of a subject. It fails unless the actor may manage that account,
// or make it if there is none.
func accountInScope(a Actor, v accounts.View, s numplan.Subject) (account accounts.Account, found bool, err error) {
	if !a.IsStaff() || !a.reaches(s) {
		return accounts.Account{}, false, ErrScope
	}
	account, found = v.Account(s)
	if found && !a.reachesZone(account.Zone) {
		return accounts.Account{}, false, ErrScope
	}
	return account, found, nil
}

func errNoAccount(s numplan.Subject) error {
	return Errorf(NotFound, "%s has no account", s)
}

// Account returns the account of a subject.
func (r *Registrar) Account(a Actor, s numplan.Subject) (accounts.Account, error) {
	account, found, err := accountInScope(a, r.Accounts.View(), s)
	if err != nil {
		return accounts.Account{}, err
	}
	if !found {
		return accounts.Account{}, errNoAccount(s)
	}
	return account, nil
}

// SetAccount makes an account for a subject, or changes the one that it has, and returns the result.
func (r *Registrar) SetAccount(a Actor, s numplan.Subject, d Details, when Condition) (accounts.Account, error) {
	if !a.IsStaff() {
		return accounts.Account{}, ErrScope
	}
	if s == numplan.AnyNumber {
		return accounts.Account{}, Errorf(Invalid, "%s is the default route, and has no holder", s)
	}
	z, name, err := r.locate(a, s)
	if err != nil {
		return accounts.Account{}, err
	}
	version, err := z.Version()
	if err != nil {
		return accounts.Account{}, err
	}
	edit, err := newAccountEdit(d)
	if err != nil {
		return accounts.Account{}, err
	}
	if err := z.checkCanServe(version.Snapshot, s, name); err != nil {
		return accounts.Account{}, err
	}

	var stored accounts.Account
	isRetry, err := r.writeAccounts(a, func(tx *accounts.Tx) error {
		account, found, err := accountInScope(a, tx.View(), s)
		if err != nil {
			return err
		}
		if err := when.check(AccountTag(account)); err != nil {
			return err
		}
		if !found {
			account = r.newAccount(s, z)
		} else if r.findZone(account.Zone) == nil {
			account.Zone = z.ID // The account's zone has been split or renamed.
		}
		edit.applyTo(&account)
		tx.PutAccount(account)
		stored = account
		r.noteAccountEdit(tx, a, s, d, found)
		return nil
	})
	if err != nil {
		return accounts.Account{}, err
	}
	if isRetry {
		return r.Account(a, s)
	}
	return stored, nil
}

func (r *Registrar) noteAccountEdit(tx *accounts.Tx, a Actor, s numplan.Subject, d Details, existed bool) {
	if !existed {
		r.note(tx, a, accounts.AccountCreated, s.String())
		return
	}
	if d.Holder != nil || d.Contact != nil || d.ValidUntil != nil {
		r.note(tx, a, accounts.AccountChanged, s.String())
	}
	if d.Password != nil {
		r.note(tx, a, accounts.PasswordChanged, s.String())
	}
}

func (r *Registrar) newAccount(s numplan.Subject, z *Zone) accounts.Account {
	return accounts.Account{Subject: s, Zone: z.ID, ValidUntil: r.DefaultValidation(), Created: r.timestamp()}
}

// RemoveAccount deletes the account of a subject, and leaves its records as they are.
func (r *Registrar) RemoveAccount(a Actor, s numplan.Subject, when Condition) error {
	if !a.IsStaff() {
		return ErrScope
	}
	_, err := r.writeAccounts(a, func(tx *accounts.Tx) error {
		account, _, err := accountInScope(a, tx.View(), s)
		if err != nil {
			return err
		}
		if err := when.check(AccountTag(account)); err != nil {
			return err
		}
		if !tx.DeleteAccount(s) {
			return errNoAccount(s)
		}
		r.note(tx, a, accounts.AccountRemoved, s.String())
		return nil
	})
	return err
}

// ChangePassword gives a holder's account a new password, even if its validation has lapsed, and
// returns the account.
func (r *Registrar) ChangePassword(a Actor, password string) (accounts.Account, error) {
	if a.role != holder {
		return accounts.Account{}, ErrScope
	}
	hash, err := hashPassword(password)
	if err != nil {
		return accounts.Account{}, err
	}

	var stored accounts.Account
	err = r.Accounts.Update(func(tx *accounts.Tx) error {
		account, err := a.currentAccount(tx.View())
		if err != nil {
			return err
		}
		account.Password = hash
		r.note(tx, a, accounts.PasswordChanged, account.Subject.String())
		tx.PutAccount(account)
		stored = account
		return nil
	})
	if err != nil {
		return accounts.Account{}, err
	}
	return stored, nil
}

// AccountFilter chooses accounts. The zero value takes all, in the order of their numbers.
type AccountFilter struct {
	// Block takes the accounts inside a block, and that of the block itself.
	Block numplan.Subject
	// Text takes those that have it in the holder's name or contact, whatever its case and diacritics.
	Text string
	// DueBy takes those whose validation ends on that day or earlier, in the order of those dates.
	DueBy accounts.Date
}

// ListAccounts returns a page of the accounts that a filter chooses among the actor's, and the cursor
// of the next page.
func (r *Registrar) ListAccounts(a Actor, f AccountFilter, page Page) ([]accounts.Account, string, error) {
	block, err := a.listablePart(f.Block)
	if err != nil {
		return nil, "", err
	}
	f.Block = block
	candidates, err := f.candidates(r.Accounts.View(), page.Cursor)
	if err != nil {
		return nil, "", err
	}

	var found []accounts.Account
	text := foldForSearch(f.Text)
	scanned := 0
	for account := range candidates {
		if f.endsBefore(account) {
			break
		}
		if scanned == maxScannedAccounts || len(found) == page.Limit {
			return found, accountCursor(account), nil
		}
		scanned++
		if inBlock(account.Subject, f.Block) && a.reachesZone(account.Zone) && accountMentions(account, text) {
			found = append(found, account)
		}
	}
	return found, "", nil
}

// candidates yields the accounts in the filter's order, from a cursor on, or else from the first that
// the filter could choose.
func (f AccountFilter) candidates(v accounts.View, cursor string) (iter.Seq[accounts.Account], error) {
	var first accounts.Account
	switch {
	case cursor != "":
		var err error
		first, err = parseAccountCursor(cursor)
		if err != nil {
			return nil, err
		}
	case f.DueBy == "" && !f.Block.IsZero():
		// The account of a block comes before that of the number with the same digits.
		first.Subject = numplan.Subject{ID: f.Block.ID, Block: true}
	}

	if f.DueBy != "" {
		return v.ByDate(first), nil
	}
	return v.Accounts(first.Subject), nil
}

// endsBefore reports whether the filter can choose neither a candidate nor any that follows it.
func (f AccountFilter) endsBefore(candidate accounts.Account) bool {
	if f.DueBy != "" {
		return candidate.ValidUntil > f.DueBy
	}
	return !inBlock(candidate.Subject, f.Block)
}

// accountMentions reports whether the holder's name or contact has a text, which must be folded.
func accountMentions(account accounts.Account, text string) bool {
	return text == "" || strings.Contains(foldForSearch(account.Holder+"\n"+account.Contact), text)
}

// accountCursor returns the cursor of the page that starts with an account. It serves both orders.
func accountCursor(account accounts.Account) string {
	return string(account.ValidUntil) + " " + account.Subject.String()
}

// parseAccountCursor returns an account with the date and the subject of a cursor.
func parseAccountCursor(cursor string) (accounts.Account, error) {
	date, text, _ := strings.Cut(cursor, " ")
	subject, err := numplan.ParseSubject(text, "")
	if err != nil || len(date) != len(time.DateOnly) {
		return accounts.Account{}, errCursor
	}
	return accounts.Account{Subject: subject, ValidUntil: accounts.Date(date)}, nil
}
