package web

import (
	"time"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// touchInterval is how old the stored time of a session's last request may get. Not storing it every
// time spares most requests a commit.
const touchInterval = 30 * time.Second

func sessionOfAccount(a accounts.Account) accounts.Session {
	return accounts.Session{Subject: a.Subject, Credential: accounts.HashOf(string(a.Password))}
}

func sessionOfToken(t accounts.Token) accounts.Session {
	return accounts.Session{Token: t.ID, Credential: accounts.HashOf(string(t.Secret))}
}

func (c *call) sessionCookieName() string {
	if c.client.https {
		return "__Host-waypost" // The prefix keeps other hosts of the domain from setting the cookie.
	}
	return "waypost"
}

// useSession makes the call that of its session, if it has a valid one. Otherwise the call stays
// anonymous, and a cookie that is no longer valid is deleted.
func (c *call) useSession(forWrite bool) {
	cookie, err := c.r.Cookie(c.sessionCookieName())
	if err != nil || !c.client.private {
		return
	}

	var (
		now     = c.Registrar.Now()
		session accounts.Session
		actor   registrar.Actor
	)
	valid := c.findCredential(forWrite, func(v accounts.View) bool {
		var ok bool
		session, ok = v.Session(cookie.Value, now)
		if ok {
			actor, ok = c.actorOfSession(v, session)
		}
		return ok
	})
	if !valid {
		c.setCookie(cookie.Name, "", deleteNow)
		return
	}

	c.become(actor)
	c.sessionCookie = cookie.Value
	if now.Sub(session.Seen) >= touchInterval {
		c.touchSession(now)
	}
}

// actorOfSession returns who has signed in. It reports false if the password or the token that was used
// for that is no longer in force.
func (c *call) actorOfSession(v accounts.View, s accounts.Session) (registrar.Actor, bool) {
	if !s.Subject.IsZero() {
		account, found := v.Account(s.Subject)
		if !found || sessionOfAccount(account).Credential != s.Credential {
			return registrar.Actor{}, false
		}
		return c.Registrar.AsHolder(account), true
	}

	token, found := c.tokenOfSession(v, s)
	if !found || sessionOfToken(token).Credential != s.Credential || token.HasExpired(c.Registrar.Now()) {
		return registrar.Actor{}, false
	}
	return registrar.AsToken(token), true
}

func (c *call) tokenOfSession(v accounts.View, s accounts.Session) (accounts.Token, bool) {
	if s.Token == "" {
		return c.adminToken(), true
	}
	return v.Token(s.Token)
}

// touchSession notes that the call's session is still in use.
func (c *call) touchSession(now time.Time) {
	// If this fails the session ends early, which is safe.
	_ = c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
		if session, ok := tx.View().Session(c.sessionCookie, now); ok {
			session.Seen = now
			tx.PutSession(c.sessionCookie, session)
		}
		return nil
	})
}

// startSession stores a session under a new cookie, and ends the one that the browser had.
func (c *call) startSession(s accounts.Session, actor registrar.Actor) error {
	cookie := accounts.NewSecret()
	s.Seen = c.Registrar.Now()
	err := c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
		tx.DeleteSession(c.sessionCookie)
		tx.PutSession(cookie, s)
		c.note(tx, actor.Who, accounts.SignedIn, "")
		return nil
	})
	if err != nil {
		return err
	}
	c.setCookie(c.sessionCookieName(), cookie, untilBrowserCloses)
	return nil
}

// endSession deletes the call's session. The browser loses its cookie even if the store fails.
func (c *call) endSession() error {
	c.setCookie(c.sessionCookieName(), "", deleteNow)
	return c.Registrar.Accounts.Update(func(tx *accounts.Tx) error {
		tx.DeleteSession(c.sessionCookie)
		c.note(tx, c.actor.Who, accounts.SignedOut, "")
		return nil
	})
}

// note adds an event of the call's client to the trail.
func (c *call) note(tx *accounts.Tx, who string, action accounts.Action, what string) {
	now := c.Registrar.Now().UTC().Truncate(time.Second)
	tx.Note(accounts.Event{Time: now, Action: action, Who: who, From: c.client.address.String(), What: what})
}
