package registrar

import (
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// Code is a kind of failure. Its text is part of the API.
type Code string

// The codes.
const (
	Invalid     Code = "invalid"
	UnsafeURI   Code = "unsafe_uri"
	BadPassword Code = "bad_password"
	Outside     Code = "outside_zones"
	Forbidden   Code = "forbidden"
	Lapsed      Code = "validation_lapsed"
	NotFound    Code = "not_found"
	Exists      Code = "exists"
	Changed     Code = "changed" // since the client has looked
	ReadOnly    Code = "secondary"
	Forgotten   Code = "history_too_short"
	KeyReused   Code = "key_reused"
	Unavailable Code = "unavailable"
	Internal    Code = "internal"
)

// Error is a failure that a client may be told of.
type Error struct {
	Code   Code
	Detail string
}

func (e *Error) Error() string { return e.Detail }

// Errorf makes an *Error.
func Errorf(code Code, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

// ErrScope is the failure of an actor who may not do what it asks for.
var ErrScope = Errorf(Forbidden, "this is outside what the token or the account may do")

func invalid(err error) error {
	if errors.Is(err, safeuri.ErrScheme) || errors.Is(err, safeuri.ErrExpansion) {
		return &Error{UnsafeURI, err.Error()}
	}
	return &Error{Invalid, err.Error()}
}

// Explain turns any error into one for the client, which has no local paths.
func Explain(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	_, refused := errors.AsType[*update.Error](err)
	_, againstRules := errors.AsType[*blocks.Error](err)
	switch {
	case refused, againstRules, errors.Is(err, zone.ErrTooLarge), errors.Is(err, zone.ErrRRsetTooLarge), errors.Is(err, authority.ErrNoKeys):
		return &Error{Invalid, err.Error()}
	case errors.Is(err, authority.ErrForgotten):
		return &Error{Forgotten, err.Error()}
	case errors.Is(err, authority.ErrBusy), errors.Is(err, authority.ErrClosed):
		return &Error{Unavailable, err.Error()}
	case errors.Is(err, authority.ErrUnordered):
		return &Error{Unavailable, authority.ErrUnordered.Error()}
	case errors.Is(err, authority.ErrStorage):
		return &Error{Unavailable, "the change could not be stored; the server's log has the cause"}
	}
	return &Error{Internal, "the server's log has the cause"}
}
