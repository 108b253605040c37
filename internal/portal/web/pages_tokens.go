package web

import (
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A tokensView is the page that lists the tokens, with the form that makes one.
type tokensView struct {
	page
	Tokens []accounts.Token
	Zones  []*registrar.Zone
	Form   registrar.TokenRequest
	Now    time.Time
	Secret string // That of a token which has just been made, to be shown once.
}

func (c *call) tokensPage() error {
	return c.showTokens(&tokensView{})
}

// showTokens adds the tokens and the zones to a view, and renders it.
func (c *call) showTokens(v *tokensView) error {
	tokens, err := c.Registrar.Tokens(*c.actor)
	if err != nil {
		return err
	}
	v.Tokens = tokens
	v.Now = c.Registrar.Now()
	v.Zones = c.Registrar.Zones(*c.actor)
	return c.render("tokens", v)
}

// tokensEdit revokes a token or makes one, whichever form has been posted.
func (c *call) tokensEdit() error {
	if id := c.form("revoke"); id != "" {
		if err := c.Registrar.RevokeToken(*c.actor, id); err != nil {
			return err
		}
		return c.redirect("/admin/tokens", "revoked")
	}

	form := registrar.TokenRequest{
		Name:     c.form("name"),
		Zone:     c.form("zone"),
		Prefix:   c.form("prefix"),
		ReadOnly: c.form("read_only") != "",
		Expires:  c.form("expires"),
	}
	_, secret, err := c.Registrar.CreateToken(*c.actor, form)
	if err != nil {
		return c.showTokens(&tokensView{page: page{Problem: c.explain(err)}, Form: form})
	}
	return c.showTokens(&tokensView{Secret: secret})
}
