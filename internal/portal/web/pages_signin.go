package web

import (
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A signInView is the page with the two forms for signing in: a holder's, and that for a token.
type signInView struct {
	page
	Number string // As it was typed.
}

func (c *call) signInPage() error {
	return c.render("signin", &signInView{})
}

func (c *call) signIn() error {
	home, err := c.submitSignIn()
	if err != nil {
		return c.render("signin", &signInView{page: page{Problem: c.explain(err)}, Number: c.form("number")})
	}
	return c.redirect(home, "")
}

// submitSignIn starts a session with the credentials of either form, and returns the path of its first page.
func (c *call) submitSignIn() (home string, err error) {
	if !c.client.private {
		return "", errInTheClear
	}
	if c.r.PostForm.Has("token") {
		return "/admin", c.signInWithToken()
	}
	return "/my", c.signInWithPassword()
}

func (c *call) signInWithToken() error {
	token, err := c.checkToken(c.form("token"), true)
	if err != nil {
		return err
	}
	return c.startSession(sessionOfToken(token), registrar.AsToken(token))
}

func (c *call) signInWithPassword() error {
	subject, err := registrar.ParseSubject(c.form("number"), c.region())
	if err != nil {
		return err
	}
	var account accounts.Account
	err = c.checkSecret(subject.String(), func() bool {
		view, _ := c.Registrar.Accounts.Sync() // If this fails, so does storing the session.
		// A missing account has the empty hash, which takes as long to refuse as a wrong password.
		account, _ = view.Account(subject)
		return account.Password.Matches(c.r.PostFormValue("password"))
	})
	if err != nil {
		return err
	}
	return c.startSession(sessionOfAccount(account), c.Registrar.AsHolder(account))
}

func (c *call) signOut() error {
	if err := c.endSession(); err != nil {
		return err
	}
	return c.redirect("/", "goodbye")
}
