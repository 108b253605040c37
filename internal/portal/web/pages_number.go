package web

import (
	"cmp"
	"net/url"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A numberView is the page on which staff manage one number or block: its services and its account.
type numberView struct {
	page
	Editor    editor
	Form      accountForm
	Account   *accounts.Account // It is nil if there is none.
	Validated bool
	Password  string // One that has just been made, to be shown once.
}

func numberPath(s numplan.Subject) string {
	return "/admin/numbers/" + url.PathEscape(s.String())
}

// Path returns where the page's forms are posted to. That is not always the request's own path, since
// registering a number shows this page too.
func (v *numberView) Path() string {
	return numberPath(v.Editor.Subject)
}

func (c *call) numberPage() error {
	subject, err := c.pathSubject()
	if err != nil {
		return err
	}
	return c.showNumber(subject, &numberView{}, nil)
}

// showNumber renders a number's page, with the failure of a form unless that is nil. The view may have
// an editor or a form with what was typed. All else is filled in here.
func (c *call) showNumber(s numplan.Subject, v *numberView, failure error) error {
	if !v.Editor.isLoaded() {
		e, err := c.loadEditor(s)
		if err != nil {
			return err
		}
		v.Editor = e
	}

	account, err := c.Registrar.Account(*c.actor, s)
	if err != nil && !hasCode(err, registrar.NotFound) {
		return err
	}
	if err == nil {
		v.Account = &account
		v.Validated = account.Validated(c.Registrar.Now())
	}

	if v.Form == (accountForm{}) {
		v.Form = accountForm{
			Holder:     account.Holder,
			Contact:    account.Contact,
			ValidUntil: cmp.Or(account.ValidUntil, c.Registrar.DefaultValidation()),
		}
	}
	v.Form.Tag = registrar.AccountTag(account)
	v.Problem = c.explain(failure)
	return c.render("number", v)
}

// numberEdit carries out whichever form of a number's page has been posted.
func (c *call) numberEdit() error {
	subject, err := c.pathSubject()
	if err != nil {
		return err
	}
	if err := c.takeReason(); err != nil {
		return err
	}

	action := c.form("action")
	switch action {
	case "account", "renew", "password":
		return c.editAccount(subject, action)
	case "route":
		return c.nameRoute(subject)
	case "remove":
		return c.removeNumber(subject)
	default:
		return c.editServices(subject)
	}
}

// editAccount saves the account's form. The action "renew" also extends its validation. The action
// "password" also gives it a new password, as does saving an account that did not exist.
func (c *call) editAccount(s numplan.Subject, action string) error {
	form := c.postedAccountForm()
	details := form.details()
	if action == "renew" {
		details.ValidUntil = new(c.Registrar.DefaultValidation())
	} else if action == "password" || form.Tag == "" {
		details.Password = new(accounts.NewPassword())
	}

	if _, err := c.Registrar.SetAccount(*c.actor, s, details, registrar.IfTag(form.Tag)); err != nil {
		return c.showNumber(s, &numberView{Form: form}, err)
	}
	if details.Password != nil {
		return c.showNumber(s, &numberView{Password: *details.Password}, nil)
	}
	return c.redirect(numberPath(s), "saved")
}

func (c *call) nameRoute(s numplan.Subject) error {
	if _, err := c.Registrar.SetRoute(*c.actor, s, c.form("route"), nil, registrar.IfTag(c.form("tag"))); err != nil {
		return c.showNumber(s, &numberView{}, err)
	}
	return c.redirect(numberPath(s), "saved")
}

func (c *call) removeNumber(s numplan.Subject) error {
	if _, err := c.Registrar.RemoveNumber(*c.actor, s, registrar.IfTag(c.form("tag"))); err != nil {
		return c.showNumber(s, &numberView{}, err)
	}
	return c.redirect("/admin", "removed")
}

func (c *call) editServices(s numplan.Subject) error {
	if e, err := c.submitEditor(c.numberSource(s)); err != nil {
		return c.showNumber(s, &numberView{Editor: e}, err)
	}
	return c.redirect(numberPath(s), "saved")
}
