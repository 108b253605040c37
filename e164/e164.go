// Package e164 turns phone numbers, as people write them, into the domain names of ENUM (RFC 6116,
// section 3.2), and back.
//
// [Parse] reads a [Number], [Number.Name] gives its name, and [FromName] is the way back. An [Identifier]
// does the same for bar codes, ISBNs, vehicle plates and ISNs too. Each of those kinds is a [Space].
package e164

import (
	"errors"
	"fmt"
	"strings"
)

const (
	// MaxDigits is the length of the longest number (ITU-T E.164).
	MaxDigits = 15
	// DefaultSuffix is the root of the public ENUM tree.
	DefaultSuffix = "e164.arpa."
)

// ErrNotNumber is matched by every error about a text that is no phone number.
var ErrNotNumber = errors.New("not a phone number")

func notNumber(text, why string) error {
	return fmt.Errorf("%q is %w: %s", text, ErrNotNumber, why)
}

// Number is an international phone number, or the start of one. Numbers can be compared with ==. The
// zero value is no number.
type Number struct {
	digits string
}

// Digits returns the number without its plus sign, as in "420222745111".
func (n Number) Digits() string { return n.digits }

// String returns the number with its plus sign, as in "+420222745111".
func (n Number) String() string { return "+" + n.digits }

// Name returns the number's absolute domain name below a suffix.
func (n Number) Name(suffix string) string {
	return nameOfDigits(n.digits, suffix)
}

// bytesPerDigit is what a digit takes in a name: itself and a dot.
const bytesPerDigit = 2

// nameOfDigits returns the absolute name below a suffix that has a label for each digit, the last first.
func nameOfDigits(digits, suffix string) string {
	suffix = strings.Trim(suffix, ".")
	name := make([]byte, 0, bytesPerDigit*len(digits)+len(suffix)+1)
	for i := len(digits) - 1; i >= 0; i-- {
		name = append(name, digits[i], '.')
	}
	if suffix != "" {
		name = append(name, suffix...)
		name = append(name, '.')
	}
	return string(name)
}

// FromName is the inverse of Name. It reports false unless the name is one to MaxDigits labels of one
// digit each, followed by the suffix in any case.
func FromName(name, suffix string) (Number, bool) {
	labels, ok := cutNameSuffix(name, suffix)
	if !ok || labels == "" || len(labels) > bytesPerDigit*MaxDigits || len(labels)%bytesPerDigit != 0 {
		return Number{}, false
	}
	var buf [MaxDigits]byte
	digits := buf[:0]
	for i := len(labels) - bytesPerDigit; i >= 0; i -= bytesPerDigit {
		if !isDigit(rune(labels[i])) || labels[i+1] != '.' {
			return Number{}, false
		}
		digits = append(digits, labels[i])
	}
	return Number{digits: string(digits)}, true
}

// cutNameSuffix returns the text of a name before a suffix, and reports whether it ends with that in
// any case. Either may lack its final dot. What is left has a dot after each of its labels.
func cutNameSuffix(name, suffix string) (labels string, ok bool) {
	name = strings.TrimSuffix(name, ".")
	suffix = strings.Trim(suffix, ".")
	if suffix == "" {
		return name + ".", true
	}
	end := len(name) - len(suffix)
	if end < 0 || !strings.EqualFold(name[end:], suffix) {
		return "", false
	}
	return name[:end], true
}
