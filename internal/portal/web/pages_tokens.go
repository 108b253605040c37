package web

import (
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

type tokensView struct {
	page
	Tokens []accounts.Token
	Zones  []*registrar.Zone
	Form   tokenRequest
	Secret string // of one that was just made
}

func (c *call) showTokens(v *tokensView) (err error) {
	v.Tokens, err = c.Registrar.Tokens(*c.actor)
	if err != nil {
		return err
	}
	v.Zones = c.Registrar.Zones(*c.actor)
	return c.render("tokens", v)
}

func (c *call) tokensPage() error { return c.showTokens(&tokensView{}) }

func (c *call) tokensEdit() error {
	if id := c.form("revoke"); id != "" {
		if err := c.Registrar.RevokeToken(*c.actor, id); err != nil {
			return err
		}
		return c.redirect("/admin/tokens", "revoked")
	}
	form := tokenRequest{c.form("name"), c.form("zone"), c.form("prefix")}
	_, secret, err := c.Registrar.CreateToken(*c.actor, form.Name, form.Zone, form.Prefix)
	if err != nil {
		return c.showTokens(&tokensView{page: page{Problem: c.explain(err)}, Form: form})
	}
	return c.showTokens(&tokensView{Secret: secret})
}
