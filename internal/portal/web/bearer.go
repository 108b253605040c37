package web

import (
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// bearerSecret returns the token in the request's Authorization header, and reports whether it has one.
func (c *call) bearerSecret() (string, bool) {
	scheme, secret, _ := strings.Cut(c.r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(secret), strings.EqualFold(scheme, "Bearer")
}

// useBearerToken makes the call that of its bearer token. A request with no token stays anonymous, but
// one with a wrong token fails, and counts as a failed sign-in.
func (c *call) useBearerToken(forWrite bool) error {
	secret, present := c.bearerSecret()
	if !present {
		return nil
	}
	if !c.client.private {
		return errInTheClear
	}
	if err := c.checkAllowance(c.signInAllowance()); err != nil {
		return err
	}
	token, found := c.findToken(secret, forWrite)
	if !found {
		_ = c.spend(c.signInAllowance()) // If the allowance is used up now, the next attempt is told so.
		return registrar.Errorf(unauthenticated, "the token is unknown, or revoked")
	}
	c.become(registrar.AsToken(token))
	return nil
}

// findToken finds the token with a secret: the admin token, or one in the store.
func (c *call) findToken(secret string, forWrite bool) (token accounts.Token, found bool) {
	if c.AdminToken.Equal(accounts.HashOf(secret)) {
		return c.adminToken(), true
	}
	c.findCredential(forWrite, func(v accounts.View) bool {
		token, found = v.TokenOf(secret)
		return found
	})
	return token, found
}

// adminToken returns the token from the portal's token file. It has no ID and no limits.
func (c *call) adminToken() accounts.Token {
	return accounts.Token{Name: registrar.AdminName, Secret: c.AdminToken}
}
