package update

import (
	"fmt"

	"github.com/miekg/dns"
)

// Error says why an update was not applied, in the terms of the reply.
type Error struct {
	Rcode  int
	Code   uint16 // The extended DNS error (RFC 8914).
	Reason string
}

func (e *Error) Error() string { return e.Reason }

func newError(rcode int, code uint16, format string, args ...any) *Error {
	return &Error{Rcode: rcode, Code: code, Reason: fmt.Sprintf(format, args...)}
}

// Refuse makes the error for an update that policy forbids.
func Refuse(format string, args ...any) *Error {
	return newError(dns.RcodeRefused, dns.ExtendedErrorCodeProhibited, format, args...)
}

// fail makes an error whose extended code says nothing more than its rcode.
func fail(rcode int, format string, args ...any) *Error {
	return newError(rcode, dns.ExtendedErrorCodeOther, format, args...)
}

// malformed makes the error for an update that breaks the rules of the format.
func malformed(format string, args ...any) *Error {
	return fail(dns.RcodeFormatError, format, args...)
}
