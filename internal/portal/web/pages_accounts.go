package web

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

const (
	rowsPerPage = 50
	dueDays     = 30
)

func (c *call) listPage() registrar.Page {
	return registrar.Page{Cursor: c.query("cursor"), Limit: rowsPerPage}
}

// An accountForm is an account as it is typed.
type accountForm struct {
	Number, Holder, Contact string
	ValidUntil              accounts.Date
	Tag                     string
}

func (c *call) accountForm() accountForm {
	return accountForm{c.form("number"), c.form("holder"), c.form("contact"), accounts.Date(c.form("valid_until")), c.form("account_tag")}
}

func (f accountForm) details() registrar.Details {
	d := registrar.Details{Holder: &f.Holder, Contact: &f.Contact}
	if f.ValidUntil != "" {
		d.ValidUntil = &f.ValidUntil
	}
	return d
}

type accountsView struct {
	page
	Accounts []accounts.Account
	Today    accounts.Date
	Form     accountForm
	Days     int
	// Open is a number that was searched for, whether it has an account or not.
	Open *numplan.Subject
}

func (c *call) showAccounts(form accountForm, failure error) error {
	v := &accountsView{Today: accounts.DateOf(c.Registrar.Now()), Form: form}
	filter, text := registrar.AccountFilter{}, c.query("q")
	var err error
	filter.Block, err = registrar.ParsePrefix(text)
	if err != nil || !strings.ContainsAny(text, "0123456789") {
		filter = registrar.AccountFilter{Text: text}
	}
	if s, err := registrar.ParseSubject(text, ""); err == nil {
		if _, err := c.Registrar.Number(*c.actor, s); err == nil {
			v.Open = &s
		}
	}
	v.Accounts, v.Next, err = c.Registrar.ListAccounts(*c.actor, filter, c.listPage())
	v.Problem = c.explain(cmp.Or(failure, err))
	return c.render("accounts", v)
}

func (c *call) accountsPage() error {
	return c.showAccounts(accountForm{ValidUntil: c.Registrar.DefaultValidation()}, nil)
}

func (c *call) dueBy(days string) (n int, by accounts.Date, err error) {
	n, err = strconv.Atoi(days)
	if err != nil || n < 0 || n > 36500 {
		return 0, "", registrar.Errorf(registrar.Invalid, "%q is not a count of days from 0 to 36500", days)
	}
	return n, accounts.DateOf(c.Registrar.Now().AddDate(0, 0, n)), nil
}

func (c *call) duePage() error {
	days, by, err := c.dueBy(cmp.Or(c.query("days"), strconv.Itoa(dueDays)))
	if err != nil {
		return err
	}
	v := &accountsView{Today: accounts.DateOf(c.Registrar.Now()), Days: days}
	v.Accounts, v.Next, err = c.Registrar.ListAccounts(*c.actor, registrar.AccountFilter{DueBy: by}, c.listPage())
	if err != nil {
		return err
	}
	return c.render("due", v)
}

func (c *call) register() error {
	form, password := c.accountForm(), accounts.NewPassword()
	s, err := registrar.ParseSubject(form.Number, c.region())
	if err == nil {
		details := form.details()
		details.Password = &password
		_, err = c.Registrar.SetAccount(*c.actor, s, details, func(tag string) bool { return tag == "" })
	}
	if err == nil {
		return c.showNumber(s, &numberView{Password: password}, nil)
	} else if registrar.Explain(err).Code == registrar.Changed {
		err = registrar.Errorf(registrar.Exists, "%s has an account already", s)
	}
	return c.showAccounts(form, err)
}

type numberView struct {
	page
	Editor    editor
	Form      accountForm
	Account   *accounts.Account // nil if there is none
	Validated bool
	Password  string // one that was just made
}

func numberPath(s numplan.Subject) string { return "/admin/numbers/" + url.PathEscape(s.String()) }

// Path is the number's page, which registering shows too.
func (v *numberView) Path() string { return numberPath(v.Editor.Subject) }

// showNumber fills in what the view lacks.
func (c *call) showNumber(s numplan.Subject, v *numberView, failure error) (err error) {
	if v.Editor.Zone == nil {
		v.Editor, err = c.editor(s)
		if err != nil {
			return err
		}
	}
	account, err := c.Registrar.Account(*c.actor, s)
	if err == nil {
		v.Account, v.Validated = &account, account.Validated(c.Registrar.Now())
	} else if registrar.Explain(err).Code != registrar.NotFound {
		return err
	}
	if v.Form == (accountForm{}) {
		v.Form = accountForm{Holder: account.Holder, Contact: account.Contact, ValidUntil: cmp.Or(account.ValidUntil, c.Registrar.DefaultValidation())}
	}
	v.Form.Tag, v.Problem = registrar.AccountTag(account), c.explain(failure)
	return c.render("number", v)
}

func (c *call) subject() (numplan.Subject, error) {
	return registrar.ParseSubject(c.r.PathValue("identifier"), c.query("region"))
}

func (c *call) numberPage() error {
	s, err := c.subject()
	if err != nil {
		return err
	}
	return c.showNumber(s, &numberView{}, nil)
}

func (c *call) numberEdit() error {
	s, err := c.subject()
	if err != nil {
		return err
	}
	v := &numberView{}
	c.actor.Why = c.form("reason")
	if err := registrar.CheckText("reason", c.actor.Why); err != nil {
		return err
	}
	switch action := c.form("action"); action {
	case "account", "renew", "password":
		v.Form = c.accountForm()
		details, password := v.Form.details(), ""
		if action == "renew" {
			details.ValidUntil = new(c.Registrar.DefaultValidation())
		} else if action == "password" || v.Form.Tag == "" {
			password = accounts.NewPassword()
			details.Password = &password
		}
		_, err = c.Registrar.SetAccount(*c.actor, s, details, func(tag string) bool { return tag == v.Form.Tag })
		if err == nil && password != "" {
			return c.showNumber(s, &numberView{Password: password}, nil)
		}
	case "remove":
		_, err = c.Registrar.RemoveNumber(*c.actor, s, func(tag string) bool { return tag == c.form("tag") })
		if err == nil {
			return c.redirect("/admin", "removed")
		}
	default:
		v.Editor, err = c.edit(s)
	}
	if err != nil {
		return c.showNumber(s, v, err)
	}
	return c.redirect(numberPath(s), "saved")
}
