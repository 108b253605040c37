package web

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// The kinds of failure that this package adds to those of the registrar.
const (
	unauthenticated  registrar.Code = "unauthenticated"   // There is no valid token or session.
	badCredentials   registrar.Code = "bad_credentials"   // The password or token of a form is wrong.
	insecure         registrar.Code = "insecure"          // A secret has come in the clear.
	forged           registrar.Code = "forged"            // A form comes from elsewhere.
	badMethod        registrar.Code = "bad_method"        // The path exists, but not with this method.
	tooLarge         registrar.Code = "too_large"         // The body or an upload is over its limit.
	tooManyRequests  registrar.Code = "too_many_requests" // An allowance is used up.
	passwordMismatch registrar.Code = "mismatch"          // A new password was typed in two ways.
	badAddress       registrar.Code = "bad_address"       // The address of a service is not a whole one of its kind.
	noWebAddress     registrar.Code = "no_web"            // An identifier has no web page to go to.
	badRows          registrar.Code = "bad_rows"          // An uploaded table has faults.
)

// The kinds of failure of a Config.Source.
const (
	Refused   registrar.Code = "refused"    // The server does not answer this client.
	Delegated registrar.Code = "delegated"  // The name belongs to another server.
	DNSFailed registrar.Code = "dns_failed" // The query has ended with any other error.
)

// statusOfCode has the HTTP status of each kind of failure.
var statusOfCode = map[registrar.Code]int{
	registrar.Invalid:     http.StatusBadRequest,
	registrar.UnsafeURI:   http.StatusBadRequest,
	registrar.BadPassword: http.StatusBadRequest,
	registrar.Outside:     http.StatusBadRequest,
	passwordMismatch:      http.StatusBadRequest,
	badAddress:            http.StatusBadRequest,
	badRows:               http.StatusBadRequest,
	unauthenticated:       http.StatusUnauthorized,
	badCredentials:        http.StatusUnauthorized,
	registrar.Forbidden:   http.StatusForbidden,
	registrar.Spills:      http.StatusForbidden,
	registrar.Lapsed:      http.StatusForbidden,
	insecure:              http.StatusForbidden,
	forged:                http.StatusForbidden,
	Refused:               http.StatusForbidden,
	registrar.NotFound:    http.StatusNotFound,
	Delegated:             http.StatusNotFound,
	noWebAddress:          http.StatusNotFound,
	badMethod:             http.StatusMethodNotAllowed,
	registrar.Exists:      http.StatusConflict,
	registrar.ReadOnly:    http.StatusConflict,
	registrar.Fixed:       http.StatusConflict,
	registrar.Forgotten:   http.StatusConflict,
	registrar.Changed:     http.StatusPreconditionFailed,
	tooLarge:              http.StatusRequestEntityTooLarge,
	registrar.KeyReused:   http.StatusUnprocessableEntity,
	tooManyRequests:       http.StatusTooManyRequests,
	registrar.Internal:    http.StatusInternalServerError,
	DNSFailed:             http.StatusBadGateway,
	registrar.Unavailable: http.StatusServiceUnavailable,
}

// A problem is an error as the client gets it, in JSON or on a page.
type problem struct {
	Code   registrar.Code `json:"code"`
	Detail string         `json:"error"`
}

// status returns the HTTP status of a reply with this problem, which may be nil.
func (p *problem) status() int {
	if p == nil {
		return http.StatusOK
	}
	return statusOfCode[p.Code]
}

// Technical reports whether a page should add the English detail to its own translated words.
func (p *problem) Technical() bool {
	switch p.Code {
	case registrar.Invalid, registrar.UnsafeURI, registrar.Outside, registrar.Unavailable, DNSFailed, tooLarge:
		return true
	default:
		return false
	}
}

// explain turns an error into a problem, and nil into nil. It logs a cause that the client is not told.
func (c *call) explain(err error) *problem {
	if err == nil {
		return nil
	}
	public := registrar.Explain(err)
	causeIsWithheld := public.Code == registrar.Internal ||
		(public.Code == registrar.Unavailable && public.Detail != err.Error())
	if causeIsWithheld {
		c.OnError(fmt.Errorf("%s %q: %w", c.r.Method, c.r.URL.Path, err))
	}
	return &problem{Code: public.Code, Detail: public.Detail}
}

// hasCode reports whether an error is a failure of some kind.
func hasCode(err error, code registrar.Code) bool {
	return err != nil && registrar.Explain(err).Code == code
}

// unreadable turns an error in reading a request into one that blames the client, and nil into nil.
func unreadable(err error) error {
	if err == nil {
		return nil
	}
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return registrar.Errorf(tooLarge, "the request is larger than %d bytes", large.Limit)
	}
	return registrar.Errorf(registrar.Invalid, "the request cannot be read: %v", err)
}

// fail replies with an error: as JSON, by sending the browser to sign in, or with a page.
func (c *call) fail(err error) {
	if c.w.status != 0 {
		// The reply has begun. Breaking the connection keeps half a download from passing for a whole one.
		panic(http.ErrAbortHandler)
	}
	p := c.explain(err)
	switch {
	case c.isAPI:
		if p.status() == http.StatusUnauthorized {
			c.w.Header().Set("WWW-Authenticate", "Bearer")
		}
		_ = sendJSON(c, p.status(), p) // A problem can always be encoded.
	case p.Code == unauthenticated:
		_ = c.redirect("/signin", "signed_out")
	default:
		if err := c.render("failure", &page{Problem: p}); err != nil {
			http.Error(c.w, p.Detail, p.status())
		}
	}
}
