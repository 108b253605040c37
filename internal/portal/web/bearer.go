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
	token, err := c.checkToken(secret, forWrite)
	if hasCode(err, badCredentials) {
		return registrar.Errorf(unauthenticated, "the token is unknown, revoked or expired")
	}
	if err != nil {
		return err
	}
	c.become(registrar.AsToken(token))
	return nil
}

// checkToken returns the token with a secret. A failure counts against the client's allowance.
//
// Nobody can guess a secret that the portal has made. So such a one works however often its client has
// failed, and failures with one keep out no other kind of credential.
func (c *call) checkToken(secret string, forWrite bool) (accounts.Token, error) {
	allowed := c.signInAllowance()
	if accounts.IsSecret(secret) {
		allowed = c.staleTokenAllowance()
	}
	_, isKnownHere := c.tokenIn(c.Registrar.Accounts.View(), secret)
	if !accounts.IsSecret(secret) || !isKnownHere {
		if err := c.checkAllowance(allowed); err != nil {
			return accounts.Token{}, err
		}
	}

	token, found := c.findToken(secret, forWrite)
	if !found {
		_ = c.spend(allowed) // If the allowance is used up now, the next attempt is told so.
		c.noteFailure(strings.TrimSpace("token " + accounts.TokenIDOf(secret)))
		return accounts.Token{}, errBadCredentials
	}
	return token, nil
}

// tokenIn finds the token with a secret, unless it has expired.
func (c *call) tokenIn(v accounts.View, secret string) (accounts.Token, bool) {
	if c.AdminToken.Equal(accounts.HashOf(secret)) {
		return c.adminToken(), true
	}
	token, found := v.TokenOf(secret)
	return token, found && !token.HasExpired(c.Registrar.Now())
}

// findToken finds the token with a secret: the admin token, or one in the store.
func (c *call) findToken(secret string, forWrite bool) (token accounts.Token, found bool) {
	if c.AdminToken.Equal(accounts.HashOf(secret)) {
		return c.adminToken(), true
	}
	c.findCredential(forWrite, func(v accounts.View) bool {
		token, found = c.tokenIn(v, secret)
		return found
	})
	return token, found
}

// adminToken returns the token from the portal's token file. It has no ID and no limits.
func (c *call) adminToken() accounts.Token {
	return accounts.Token{Name: registrar.AdminName, Secret: c.AdminToken}
}
