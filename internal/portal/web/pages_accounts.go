package web

import (
	"cmp"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// defaultDueDays is how many days ahead the page of validations that fall due looks at first.
const defaultDueDays = "30"

// An accountForm is an account as it is typed.
type accountForm struct {
	Number     string
	Holder     string
	Contact    string
	ValidUntil accounts.Date
	// Tag is that of the account which the user has seen. It is empty if there was none.
	Tag string
}

func (c *call) postedAccountForm() accountForm {
	return accountForm{
		Number:     c.form("number"),
		Holder:     c.form("holder"),
		Contact:    c.form("contact"),
		ValidUntil: accounts.Date(c.form("valid_until")),
		Tag:        c.form("account_tag"),
	}
}

// details returns what the form sets. An empty date leaves the account's own.
func (f accountForm) details() registrar.Details {
	details := registrar.Details{Holder: &f.Holder, Contact: &f.Contact}
	if f.ValidUntil != "" {
		details.ValidUntil = &f.ValidUntil
	}
	return details
}

// An accountsView is a list of accounts: all of them, with the form that registers a number, or those
// that fall due.
type accountsView struct {
	page
	Accounts []accounts.Account
	Today    accounts.Date
	Form     accountForm
	// Days is how far ahead the list of those that fall due looks.
	Days int
	// Open is a number that was searched for and can be opened, whether it has an account or not.
	Open *numplan.Subject

	// Entries is a page of the numbers and blocks that have records, and NextEntries the cursor of the next.
	Entries     []entryRow
	NextEntries string
	// RouteZones has the first of the zones whose routes the actor may see.
	RouteZones []*registrar.Zone
	// IsByName is set if the search is for a holder, and so finds only accounts.
	IsByName bool
}

// An entryRow is a number or a block in a list.
type entryRow struct {
	registrar.Number
	Holder string
}

// listEntries fills in the entries of a view.
func (c *call) listEntries(v *accountsView, block numplan.Subject) error {
	page := registrar.Page{Cursor: c.query("from"), Limit: rowsPerPage}
	numbers, next, err := c.Registrar.Numbers(*c.actor, block, page)
	v.NextEntries = next
	for _, number := range numbers {
		// A number with no account, or with one of another zone, has no holder to show.
		account, _ := c.Registrar.Account(*c.actor, number.Subject)
		v.Entries = append(v.Entries, entryRow{Number: number, Holder: account.Holder})
	}
	return err
}

func (c *call) accountsPage() error {
	return c.showAccounts(accountForm{ValidUntil: c.Registrar.DefaultValidation()}, nil)
}

// showAccounts renders the lists of numbers and of accounts, with the failure of its form unless that is nil.
func (c *call) showAccounts(form accountForm, failure error) error {
	search := c.query("q")
	filter := accountFilterOf(search)
	found, next, err := c.Registrar.ListAccounts(*c.actor, filter, c.listPage())
	v := &accountsView{
		page:     page{Next: next},
		Accounts: found,
		Today:    accounts.DateOf(c.Registrar.Now()),
		Form:     form,
		Open:     c.openableSubject(search),
		IsByName: filter.Text != "",
	}
	if c.actor.OwnsZones() {
		zones := c.numberZones()
		v.RouteZones = zones[:min(len(zones), rowsPerPage)]
	}
	if err == nil && !v.IsByName {
		err = c.listEntries(v, filter.Block)
	}
	v.Problem = c.explain(cmp.Or(failure, err))
	return c.render("accounts", v)
}

// accountFilterOf reads a search as the prefix of numbers if it can be one, and otherwise as a part of a
// name or contact. A word with no digit is a name, although a plate could start with it.
func accountFilterOf(search string) registrar.AccountFilter {
	block, err := registrar.ParsePrefix(search)
	if err != nil || !strings.ContainsAny(search, "0123456789") {
		return registrar.AccountFilter{Text: search}
	}
	return registrar.AccountFilter{Block: block}
}

// openableSubject returns the subject that a search spells, if the actor may open its page, or else nil.
func (c *call) openableSubject(search string) *numplan.Subject {
	subject, err := registrar.ParseSubject(search, "")
	if err != nil {
		return nil
	}
	if _, err := c.Registrar.Number(*c.actor, subject); err != nil {
		return nil
	}
	return &subject
}

// duePage lists the accounts whose validation has ended, or soon will.
func (c *call) duePage() error {
	days, lastDay, err := c.parseDaysAhead(cmp.Or(c.query("days"), defaultDueDays))
	if err != nil {
		return err
	}
	found, next, err := c.Registrar.ListAccounts(*c.actor, registrar.AccountFilter{DueBy: lastDay}, c.listPage())
	if err != nil {
		return err
	}
	return c.render("due", &accountsView{
		page:     page{Next: next},
		Accounts: found,
		Today:    accounts.DateOf(c.Registrar.Now()),
		Days:     days,
	})
}

// register makes an account with a random password, which the number's page then shows once.
func (c *call) register() error {
	form := c.postedAccountForm()
	subject, err := registrar.ParseSubject(form.Number, c.region())
	if err != nil {
		return c.showAccounts(form, err)
	}

	password := accounts.NewPassword()
	details := form.details()
	details.Password = &password
	hasNoAccount := registrar.IfTag("")
	_, err = c.Registrar.SetAccount(*c.actor, subject, details, hasNoAccount)
	if hasCode(err, registrar.Changed) {
		err = registrar.Errorf(registrar.Exists, "%s has an account already", subject)
	}
	if err != nil {
		return c.showAccounts(form, err)
	}
	return c.showNumber(subject, &numberView{Password: password}, nil)
}
