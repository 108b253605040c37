package web

import (
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

type signInView struct {
	page
	Number string
}

func (c *call) signInPage() error { return c.render("signin", &signInView{}) }

func (c *call) signIn() error {
	session, home, err := c.checkCredentials()
	if err == nil {
		err = c.startSession(session)
	}
	if err != nil {
		return c.render("signin", &signInView{page{Problem: c.explain(err)}, c.form("number")})
	}
	return c.redirect(home, "")
}

func (c *call) checkCredentials() (session accounts.Session, home string, err error) {
	if !c.client.private {
		return session, "", errInTheClear
	}
	if c.r.PostForm.Has("token") {
		err = c.attempt("", func() bool {
			token, ok := c.tokenOf(c.form("token"), true)
			session = sessionOfToken(token)
			return ok
		})
		return session, "/admin", err
	}
	subject, err := registrar.ParseSubject(c.form("number"), c.region())
	if err != nil {
		return session, "", err
	}
	err = c.attempt(subject.String(), func() bool {
		v, _ := c.Registrar.Accounts.Sync() // if this fails, so does the new session
		account, _ := v.Account(subject)
		session = sessionOfAccount(account)
		return account.Password.Matches(c.r.PostFormValue("password"))
	})
	return session, "/my", err
}

func (c *call) signOut() error {
	err := c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
		tx.DeleteSession(c.cookie)
		return nil
	})
	c.setCookie(c.cookieName(), "", -1)
	if err != nil {
		return err
	}
	return c.redirect("/", "goodbye")
}

func (c *call) passwordPage() error { return c.render("password", &page{}) }

// changePassword ends the account's other sessions.
func (c *call) changePassword() error {
	account, password := *c.actor.Holder, c.r.PostFormValue("new")
	err := c.attempt(account.Subject.String(), func() bool { return account.Password.Matches(c.r.PostFormValue("old")) })
	if err == nil && password != c.r.PostFormValue("again") {
		err = registrar.Errorf(mismatch, "the two new passwords differ")
	}
	if err == nil {
		account, err = c.Registrar.ChangePassword(account, password)
	}
	if err == nil {
		err = c.startSession(sessionOfAccount(account))
	}
	if err != nil {
		return c.render("password", &page{Problem: c.explain(err)})
	}
	return c.redirect("/my", "password")
}
