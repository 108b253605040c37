package update

import (
	"fmt"

	"github.com/miekg/dns"
)

// Error is why an update was not applied, in the terms of the reply.
type Error struct {
	Rcode  int
	Code   uint16 // the extended DNS error (RFC 8914)
	Reason string
}

func (e *Error) Error() string { return e.Reason }

func reject(rcode int, code uint16, format string, args ...any) *Error {
	return &Error{Rcode: rcode, Code: code, Reason: fmt.Sprintf(format, args...)}
}

// Refuse makes the error for an update that policy forbids.
func Refuse(format string, args ...any) *Error {
	return reject(dns.RcodeRefused, dns.ExtendedErrorCodeProhibited, format, args...)
}

func fail(rcode int, format string, args ...any) *Error {
	return reject(rcode, dns.ExtendedErrorCodeOther, format, args...)
}

func malformed(format string, args ...any) *Error {
	return fail(dns.RcodeFormatError, format, args...)
}
