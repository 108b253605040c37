package web

import (
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A holderView is the page on which a holder manages the services of a number.
type holderView struct {
	page
	Editor    editor
	Account   accounts.Account
	Validated bool
}

func (c *call) holderPage() error {
	e, err := c.loadEditor(c.actor.Holder().Subject)
	if err != nil {
		return err
	}
	return c.showHolder(e, nil)
}

// holderEdit changes a service. It takes the number from the session, and never from the request.
func (c *call) holderEdit() error {
	e, err := c.submitEditor(c.numberSource(c.actor.Holder().Subject))
	if err == nil {
		return c.redirect("/my", "saved")
	}
	if !e.isLoaded() {
		return err
	}
	return c.showHolder(e, err)
}

// showHolder renders the holder's page, with the failure of a form unless that is nil.
func (c *call) showHolder(e editor, failure error) error {
	account := *c.actor.Holder()
	validated := account.Validated(c.Registrar.Now())
	e.Locked = e.Locked || !validated
	return c.render("holder", &holderView{
		page:      page{Problem: c.explain(failure)},
		Editor:    e,
		Account:   account,
		Validated: validated,
	})
}

func (c *call) passwordPage() error {
	return c.render("password", &page{})
}

func (c *call) changePassword() error {
	if err := c.submitPassword(); err != nil {
		return c.render("password", &page{Problem: c.explain(err)})
	}
	return c.redirect("/my", "password")
}

// submitPassword changes the holder's password as the posted form says. That ends all sessions of the
// account, so this browser gets a new one.
func (c *call) submitPassword() error {
	holder := c.actor.Holder()
	err := c.checkSecret(holder.Subject.String(), func() bool {
		return holder.Password.Matches(c.r.PostFormValue("old"))
	})
	if err != nil {
		return err
	}
	password := c.r.PostFormValue("new")
	if password != c.r.PostFormValue("again") {
		return registrar.Errorf(passwordMismatch, "the two new passwords differ")
	}
	account, err := c.Registrar.ChangePassword(*c.actor, password)
	if err != nil {
		return err
	}
	return c.startSession(sessionOfAccount(account), *c.actor)
}
