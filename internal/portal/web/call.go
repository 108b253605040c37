package web

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/portal/accounts"
	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// A call is one request and its reply. The handlers of all routes are its methods.
type call struct {
	*portal
	w      *statusRecorder
	r      *http.Request
	isAPI  bool
	client client

	// Admitting the call sets these.
	actor         *registrar.Actor // It is nil for a client who has shown no credentials.
	sessionCookie string           // It is empty without a session.
	body          []byte           // That of a request to the API.
}

// query returns a parameter of the request's address, without white space around it.
func (c *call) query(name string) string {
	return strings.TrimSpace(c.r.URL.Query().Get(name))
}

// form returns a field of the posted form, without white space around it.
func (c *call) form(name string) string {
	return strings.TrimSpace(c.r.PostFormValue(name))
}

// region returns the country in which a number without a plus sign is dialled. A request may choose
// one, or none, in place of the portal's.
func (c *call) region() string {
	switch {
	case c.r.PostForm.Has("region"):
		return strings.ToUpper(c.form("region"))
	case c.r.URL.Query().Has("region"):
		return strings.ToUpper(c.query("region"))
	default:
		return c.Region
	}
}

// pathSubject returns the number or block that the request's path names.
func (c *call) pathSubject() (numplan.Subject, error) {
	return registrar.ParseSubject(c.r.PathValue("identifier"), c.query("region"))
}

// pathZone returns the zone that the request's path names, if all of it is the actor's.
func (c *call) pathZone() (*registrar.Zone, error) {
	return c.Registrar.Zone(*c.actor, c.r.PathValue("zone"))
}

// pathZoneVersion is like pathZone, but also returns the zone's current version.
func (c *call) pathZoneVersion() (*registrar.Zone, *authority.Version, error) {
	z, err := c.pathZone()
	if err != nil {
		return nil, nil, err
	}
	version, err := z.Version()
	return z, version, err
}

// takeReason gives the call's actor the reason in the posted form.
func (c *call) takeReason() error {
	c.actor.Why = c.form("reason")
	return registrar.CheckText("reason", c.actor.Why)
}

// recordFilter returns the filter that the request's query describes.
func (c *call) recordFilter() registrar.RecordFilter {
	return registrar.RecordFilter{Below: c.query("name"), Type: c.query("type"), Text: c.query("q")}
}

// maxDaysAhead is how far ahead a search for validations that fall due may look.
const maxDaysAhead = 36500

// parseDaysAhead reads a count of days, and returns it with the date that lies so far ahead.
func (c *call) parseDaysAhead(text string) (int, accounts.Date, error) {
	days, err := strconv.Atoi(text)
	if err != nil || days < 0 || days > maxDaysAhead {
		return 0, "", registrar.Errorf(registrar.Invalid, "%q is not a count of days from 0 to %d", text, maxDaysAhead)
	}
	return days, accounts.DateOf(c.Registrar.Now().AddDate(0, 0, days)), nil
}

// send writes a whole reply.
func (c *call) send(status int, contentType string, body []byte) {
	c.w.Header().Set("Content-Type", contentType)
	c.w.WriteHeader(status)
	_, _ = c.w.Write(body) // If this fails the client has gone, and nobody is left to tell.
}

// setETag gives the reply an ETag, unless the tag is empty.
func (c *call) setETag(tag string) {
	if tag != "" {
		c.w.Header().Set("ETag", `"`+tag+`"`)
	}
}

// Special values for the maxAge of a cookie.
const (
	untilBrowserCloses = 0
	deleteNow          = -1
)

// setCookie sets a cookie that scripts cannot read. Its maxAge is in seconds.
func (c *call) setCookie(name, value string, maxAge int) {
	http.SetCookie(c.w, &http.Cookie{
		Name:     name,
		Value:    value,
		Path:     "/",
		MaxAge:   maxAge,
		HttpOnly: true,
		Secure:   c.client.https,
		SameSite: http.SameSiteLaxMode,
	})
}

// A statusRecorder is a ResponseWriter that remembers the status of its reply.
type statusRecorder struct {
	http.ResponseWriter
	status int // It is 0 until the header is written.
}

func (w *statusRecorder) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *statusRecorder) Write(b []byte) (int, error) {
	if w.status == 0 {
		w.status = http.StatusOK
	}
	return w.ResponseWriter.Write(b)
}

// Unwrap lets an http.ResponseController reach the connection.
func (w *statusRecorder) Unwrap() http.ResponseWriter { return w.ResponseWriter }
