package registrar

import (
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// Code is a kind of failure. Its text is part of the API.
type Code string

// The kinds of failure that the registrar has.
const (
	Invalid     Code = "invalid"           // The request is malformed, or against the rules of the zone.
	UnsafeURI   Code = "unsafe_uri"        // A record gives a URI that package safeuri refuses.
	BadPassword Code = "bad_password"      // A new password is too short or too long.
	Outside     Code = "outside_zones"     // A name or a number is not in the zone, or in none.
	Forbidden   Code = "forbidden"         // The actor lacks the right.
	Spills      Code = "affects_others"    // The change would reach numbers that are not the actor's.
	Lapsed      Code = "validation_lapsed" // The holder's ownership is no longer validated.
	NotFound    Code = "not_found"         // There is no such thing.
	Exists      Code = "exists"            // The thing to be made is there already.
	Changed     Code = "changed"           // The thing has changed since the client looked at it.
	ReadOnly    Code = "secondary"         // The zone is a copy of another server's.
	Fixed       Code = "fixed"             // The Corefile or a catalog decides whether the zone is served.
	Forgotten   Code = "history_too_short" // The history no longer tells whether a request is a retry.
	KeyReused   Code = "key_reused"        // The idempotency key came with another request before.
	Unavailable Code = "unavailable"       // The server cannot do it now.
	Internal    Code = "internal"          // Anything else; only the log has the cause.
)

// Error is a failure that a client may be told of.
type Error struct {
	Code   Code
	Detail string
}

func (e *Error) Error() string { return e.Detail }

// Errorf makes an *Error.
func Errorf(code Code, format string, args ...any) error {
	return &Error{Code: code, Detail: fmt.Sprintf(format, args...)}
}

// ErrScope is the failure of an actor who may not do what it asks for.
var ErrScope = Errorf(Forbidden, "this is outside what the token or the account may do")

// invalid marks an error as the fault of the request, so that the client gets its text.
func invalid(err error) error {
	if errors.Is(err, safeuri.ErrScheme) || errors.Is(err, safeuri.ErrExpansion) {
		return &Error{Code: UnsafeURI, Detail: err.Error()}
	}
	return &Error{Code: Invalid, Detail: err.Error()}
}

// Explain turns any error into one for the client. It withholds every text that may have a local path.
func Explain(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	switch {
	case isRefusedByZone(err):
		return &Error{Code: Invalid, Detail: err.Error()}
	case errors.Is(err, authority.ErrForgotten):
		return &Error{Code: Forgotten, Detail: err.Error()}
	case errors.Is(err, authority.ErrBusy), errors.Is(err, authority.ErrClosed), errors.Is(err, livezone.ErrFailed):
		return &Error{Code: Unavailable, Detail: err.Error()}
	case errors.Is(err, authority.ErrUnordered):
		return &Error{Code: Unavailable, Detail: authority.ErrUnordered.Error()}
	case errors.Is(err, authority.ErrStorage):
		return &Error{Code: Unavailable, Detail: "the change could not be stored; the server's log has the cause"}
	default:
		return &Error{Code: Internal, Detail: "the server's log has the cause"}
	}
}

// isRefusedByZone reports whether a zone has refused a change because of what the change is.
func isRefusedByZone(err error) bool {
	_, breaksUpdateRules := errors.AsType[*update.Error](err)
	_, breaksNumberRules := errors.AsType[*blocks.Error](err)
	isTooLarge := errors.Is(err, zone.ErrTooLarge) || errors.Is(err, zone.ErrRRsetTooLarge)
	return breaksUpdateRules || breaksNumberRules || isTooLarge || errors.Is(err, authority.ErrNoKeys)
}
