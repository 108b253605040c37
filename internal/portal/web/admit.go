package web

import (
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

var errInTheClear = registrar.Errorf(insecure,
	"passwords and tokens need HTTPS, loopback, or a proxy that the portal's stanza declares")

// admit finds out who is asking, and returns an error unless that one may use the route. It reads the
// request's body only after that.
func (c *call) admit(route Route) error {
	var err error
	switch {
	case c.isAPI:
		err = c.admitToAPI(route)
	case !strings.HasPrefix(route.Path, staticPrefix):
		err = c.admitToPage(route)
	}
	if err == nil && route.Access == Staff && route.writes() && !c.actor.MayWrite() {
		return registrar.Errorf(registrar.Forbidden, "the token may only read")
	}
	return err
}

// admitToAPI admits a call by its bearer token. Cookies do not count here.
func (c *call) admitToAPI(route Route) error {
	if err := c.useBearerToken(route.writes()); err != nil {
		return err
	}
	if route.Access != Anyone && c.actor == nil {
		return registrar.Errorf(unauthenticated, "this needs Authorization: Bearer and a token")
	}
	if !route.writes() {
		return nil
	}
	body, err := io.ReadAll(c.r.Body)
	c.body = body
	return unreadable(err)
}

// admitToPage admits a call by its session.
func (c *call) admitToPage(route Route) error {
	c.useSession(route.writes())
	if err := checkAccess(route.Access, c.actor); err != nil {
		return err
	}
	if !route.writes() {
		return nil
	}
	if err := c.parseForm(route.bodyLimit()); err != nil {
		return unreadable(err)
	}
	if c.isForged(route) {
		return registrar.Errorf(forged, "the form is not from this session's pages")
	}
	return nil
}

// checkAccess returns an error unless a page is for this kind of actor, which may be nil.
func checkAccess(access Access, actor *registrar.Actor) error {
	switch {
	case access == Anyone:
		return nil
	case actor == nil:
		return registrar.Errorf(unauthenticated, "this needs a session")
	case access == Holder && actor.Holder() == nil, access == Staff && !actor.IsStaff():
		return registrar.Errorf(registrar.Forbidden, "this page is for another kind of user")
	default:
		return nil
	}
}

// parseForm reads a form in either encoding. All that the body may have is allowed to stay in memory,
// so an upload leaves no temporary file to remove.
func (c *call) parseForm(bodyLimit int64) error {
	if err := c.r.ParseForm(); err != nil {
		return err
	}
	err := c.r.ParseMultipartForm(bodyLimit)
	if errors.Is(err, http.ErrNotMultipart) {
		return nil
	}
	return err
}

// isForged reports whether a posted form comes from another site, or lacks its session's CSRF token.
func (c *call) isForged(route Route) bool {
	if c.origins.Check(c.r) != nil {
		return true
	}
	return route.Access != Anyone && !c.csrfToken().Equal(accounts.Hash(c.form("csrf")))
}

// csrfToken returns the value that the forms of this session carry, and that other sites cannot know.
func (c *call) csrfToken() accounts.Hash {
	return accounts.HashOf("csrf", c.sessionCookie)
}

// become makes the call an actor's.
func (c *call) become(actor registrar.Actor) {
	actor.From = c.client.address.String()
	c.actor = &actor
}

// findCredential reports whether look finds a credential among the accounts. Other servers may share
// those. So it catches up with them before it gives up, since one may have made the credential a moment
// ago. For a write it catches up first, since one may have revoked it.
func (c *call) findCredential(forWrite bool, look func(accounts.View) bool) bool {
	if !forWrite && look(c.Registrar.Accounts.View()) {
		return true
	}
	// A failure leaves the view stale. That is safe, since a server that cannot catch up cannot write either.
	view, _ := c.Registrar.Accounts.Sync()
	return look(view)
}
