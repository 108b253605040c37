package web

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/waypost-dns/waypost/internal/portal/registrar"
)

// The failures that only HTTP has.
const (
	unauthenticated registrar.Code = "unauthenticated"
	badCredentials  registrar.Code = "bad_credentials"
	insecure        registrar.Code = "insecure"
	forged          registrar.Code = "forged"
	badMethod       registrar.Code = "bad_method"
	tooLarge        registrar.Code = "too_large"
	tooMany         registrar.Code = "too_many_requests"
	mismatch        registrar.Code = "mismatch"
	noWeb           registrar.Code = "no_web"
	badRows         registrar.Code = "bad_rows"
)

// The failures of a Config.Source.
const (
	Refused   registrar.Code = "refused"
	Delegated registrar.Code = "delegated"
	DNSFailed registrar.Code = "dns_failed"
)

var statuses = map[registrar.Code]int{
	registrar.Invalid: http.StatusBadRequest, registrar.UnsafeURI: http.StatusBadRequest, registrar.BadPassword: http.StatusBadRequest,
	registrar.Outside: http.StatusBadRequest, mismatch: http.StatusBadRequest, badRows: http.StatusBadRequest,
	unauthenticated: http.StatusUnauthorized, badCredentials: http.StatusUnauthorized,
	registrar.Forbidden: http.StatusForbidden, registrar.Lapsed: http.StatusForbidden, insecure: http.StatusForbidden,
	forged: http.StatusForbidden, Refused: http.StatusForbidden,
	registrar.NotFound: http.StatusNotFound, Delegated: http.StatusNotFound, noWeb: http.StatusNotFound,
	badMethod:        http.StatusMethodNotAllowed,
	registrar.Exists: http.StatusConflict, registrar.ReadOnly: http.StatusConflict, registrar.Forgotten: http.StatusConflict,
	registrar.Changed:     http.StatusPreconditionFailed,
	tooLarge:              http.StatusRequestEntityTooLarge,
	registrar.KeyReused:   http.StatusUnprocessableEntity,
	tooMany:               http.StatusTooManyRequests,
	registrar.Internal:    http.StatusInternalServerError,
	DNSFailed:             http.StatusBadGateway,
	registrar.Unavailable: http.StatusServiceUnavailable,
}

// A problem is an error as the client gets it.
type problem struct {
	Code   registrar.Code `json:"code"`
	Detail string         `json:"error"`
}

func (p *problem) status() int {
	if p == nil {
		return http.StatusOK
	}
	return statuses[p.Code]
}

// Technical reports whether a page should add the detail to its own words.
func (p *problem) Technical() bool {
	switch p.Code {
	case registrar.Invalid, registrar.UnsafeURI, registrar.Outside, registrar.Unavailable, DNSFailed, tooLarge:
		return true
	}
	return false
}

// explain returns nil for nil, and logs what the client is not told.
func (c *call) explain(err error) *problem {
	if err == nil {
		return nil
	}
	why := registrar.Explain(err)
	if why.Code == registrar.Internal || why.Code == registrar.Unavailable && why.Detail != err.Error() {
		c.OnError(fmt.Errorf("%s %q: %w", c.r.Method, c.r.URL.Path, err))
	}
	return &problem{why.Code, why.Detail}
}

// unreadable is for an error in reading a request.
func unreadable(err error) error {
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return registrar.Errorf(tooLarge, "the request is larger than %d bytes", large.Limit)
	}
	if _, known := errors.AsType[*registrar.Error](err); known || err == nil {
		return err
	}
	return registrar.Errorf(registrar.Invalid, "the request cannot be read: %v", err)
}

func (c *call) fail(err error) {
	if c.w.status != 0 {
		panic(http.ErrAbortHandler) // so that half a download does not pass for a whole one
	}
	why := c.explain(err)
	switch {
	case c.api:
		if why.status() == http.StatusUnauthorized {
			c.w.Header().Set("WWW-Authenticate", "Bearer")
		}
		_ = sendJSON(c, why.status(), why) // the client has gone
	case why.Code == unauthenticated:
		_ = c.redirect("/signin", "signed_out")
	default:
		if err := c.render("failure", &page{Problem: why}); err != nil {
			http.Error(c.w, why.Detail, why.status())
		}
	}
}
