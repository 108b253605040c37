package web

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// touchEvery is how stale a session's stored time may be, which spares most requests a commit.
const touchEvery = 30 * time.Second

var errInTheClear = registrar.Errorf(insecure, "passwords and tokens need HTTPS, loopback, or a proxy that the portal's stanza declares")

// admit finds out who is asking, and reads the body only if that one may.
func (c *call) admit(route Route) (err error) {
	writes := route.Method != http.MethodGet && route.Method != ""
	if c.api {
		err = c.useToken(writes)
		if err == nil && route.Access != Anyone && c.actor == nil {
			err = registrar.Errorf(unauthenticated, "this needs Authorization: Bearer and a token")
		}
		if err == nil && writes {
			c.payload, err = io.ReadAll(c.r.Body)
		}
		return unreadable(err)
	}
	if strings.HasPrefix(route.Path, "/static/") {
		return nil
	}
	c.useSession(writes)
	switch {
	case route.Access == Anyone:
	case c.actor == nil:
		return registrar.Errorf(unauthenticated, "this needs a session")
	case route.Access != SignedIn && (route.Access == Holder) != (c.actor.Holder != nil):
		return registrar.Errorf(registrar.Forbidden, "this page is for another kind of user")
	}
	if !writes {
		return nil
	}
	if err := c.r.ParseForm(); err != nil {
		return unreadable(err)
	}
	// No more can come than may stay in memory, so there are no files to remove.
	if err := c.r.ParseMultipartForm(route.bodyLimit()); err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return unreadable(err)
	}
	if c.origins.Check(c.r) != nil || route.Access != Anyone && !c.csrf().Equal(accounts.Hash(c.form("csrf"))) {
		return registrar.Errorf(forged, "the form is not from this session's pages")
	}
	return nil
}

func (c *call) csrf() accounts.Hash { return accounts.HashOf("csrf", c.cookie) }

// find looks for a credential. Another server may have made it a moment ago, or, which
// matters before a write, revoked it.
func (c *call) find(fresh bool, look func(accounts.View) bool) bool {
	if !fresh && look(c.Registrar.Accounts.View()) {
		return true
	}
	v, _ := c.Registrar.Accounts.Sync() // a server that cannot tell cannot write either
	return look(v)
}

func (c *call) adminToken() accounts.Token {
	return accounts.Token{Name: registrar.AdminName, Secret: c.AdminToken}
}

func (c *call) tokenOf(secret string, fresh bool) (token accounts.Token, ok bool) {
	if c.AdminToken.Equal(accounts.HashOf(secret)) {
		return c.adminToken(), true
	}
	c.find(fresh, func(v accounts.View) bool {
		token, ok = v.TokenOf(secret)
		return ok
	})
	return token, ok
}

func (c *call) become(a registrar.Actor) {
	a.From = c.client.address.String()
	c.actor = &a
}

func (c *call) becomeToken(t accounts.Token) {
	c.become(registrar.Actor{Who: "token " + t.Name, Scope: t.Scope})
}

func (c *call) useToken(fresh bool) error {
	scheme, secret, _ := strings.Cut(c.r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return nil
	} else if !c.client.private {
		return errInTheClear
	}
	if err := c.spend(c.signIns(), 0); err != nil {
		return err
	}
	token, ok := c.tokenOf(strings.TrimSpace(secret), fresh)
	if !ok {
		_ = c.spend(c.signIns(), 1) // the next attempt hears of it
		return registrar.Errorf(unauthenticated, "the token is unknown, or revoked")
	}
	c.becomeToken(token)
	return nil
}

func (c *call) cookieName() string {
	if c.client.https {
		return "__Host-waypost" // which no other host of the domain can set
	}
	return "waypost"
}

func (c *call) setCookie(name, value string, maxAge int) {
	http.SetCookie(c.w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, Secure: c.client.https, SameSite: http.SameSiteLaxMode,
	})
}

func (c *call) useSession(fresh bool) {
	cookie, err := c.r.Cookie(c.cookieName())
	if err != nil || !c.client.private {
		return
	}
	now, stale := c.Registrar.Now(), false
	found := c.find(fresh, func(v accounts.View) bool {
		s, ok := v.Session(cookie.Value, now)
		stale = now.Sub(s.Seen) >= touchEvery
		return ok && c.resume(v, s)
	})
	if !found {
		c.setCookie(cookie.Name, "", -1)
		return
	}
	c.cookie = cookie.Value
	if stale {
		// If this fails the session ends early, which is safe.
		_ = c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
			if s, ok := tx.View().Session(c.cookie, now); ok {
				s.Seen = now
				tx.PutSession(c.cookie, s)
			}
			return nil
		})
	}
}

func sessionOfAccount(a accounts.Account) accounts.Session {
	return accounts.Session{Subject: a.Subject, Credential: accounts.HashOf(string(a.Password))}
}

func sessionOfToken(t accounts.Token) accounts.Session {
	return accounts.Session{Token: t.ID, Credential: accounts.HashOf(string(t.Secret))}
}

// resume fails if the session's password or token is no longer in force.
func (c *call) resume(v accounts.View, s accounts.Session) bool {
	if s.Subject != (numplan.Subject{}) {
		account, ok := v.Account(s.Subject)
		ok = ok && sessionOfAccount(account).Credential == s.Credential
		if ok {
			c.become(c.Registrar.AsHolder(account))
		}
		return ok
	}
	token, ok := c.adminToken(), true
	if s.Token != "" {
		token, ok = v.Token(s.Token)
	}
	ok = ok && sessionOfToken(token).Credential == s.Credential
	if ok {
		c.becomeToken(token)
	}
	return ok
}

// startSession ends the one that the browser had.
func (c *call) startSession(s accounts.Session) error {
	cookie := accounts.NewSecret()
	s.Seen = c.Registrar.Now()
	err := c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
		tx.DeleteSession(c.cookie)
		tx.PutSession(cookie, s)
		return nil
	})
	if err == nil {
		c.setCookie(c.cookieName(), cookie, 0)
	}
	return err
}
