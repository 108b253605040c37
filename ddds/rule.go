package ddds

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Rule is the data of a NAPTR record. Flags, Service and Regexp are bytes, with no zone-file escapes.
type Rule struct {
	Order      uint16
	Preference uint16
	Flags      string
	Service    string
	Regexp     string
	// Replacement is a domain name. Both "." and "" stand for none.
	Replacement string
}

// The flags that ENUM knows, in lower case. Each says what a rule's output is.
const (
	flagNonTerminal = ""  // A name with further rules.
	flagURI         = "u" // A URI.
	flagSRV         = "s" // A name with SRV records.
	flagAddress     = "a" // A name with addresses.
	flagProtocol    = "p" // A name whose meaning the service's own protocol defines.
)

// String writes the rule as in a zone file, in printable ASCII.
func (r Rule) String() string {
	return fmt.Sprintf(`%d %d "%s" "%s" "%s" %s`, r.Order, r.Preference,
		zone.EscapeText(r.Flags), zone.EscapeText(r.Service), zone.EscapeText(r.Regexp), cmp.Or(r.Replacement, "."))
}

func (r Rule) hasReplacement() bool {
	return r.Replacement != "" && r.Replacement != "."
}

// Check returns why no client could use the rule, or nil. It accepts the flags and services of
// applications other than ENUM.
func (r Rule) Check() error {
	givesURI := strings.EqualFold(r.Flags, flagURI)
	switch {
	case strings.ContainsFunc(r.Flags, func(c rune) bool { return !isAlphanumeric(c) }):
		return fmt.Errorf("the flags %q are not letters and digits", r.Flags)
	case r.Regexp != "" && r.hasReplacement():
		return errors.New("it has both a regexp and a replacement")
	case r.Regexp == "" && givesURI:
		return errors.New("the flag u needs a regexp")
	case r.Regexp == "" && !r.hasReplacement():
		return errors.New("it has neither a regexp nor a replacement")
	case r.Regexp == "":
		return nil
	}

	if givesURI {
		if _, err := r.services(); err != nil && !errors.Is(err, errNotENUM) {
			return err
		}
	}
	_, err := ParseSubstitution(r.Regexp)
	return err
}

// Private reports whether the rule has a service that starts with "P-". Those are for private networks
// only (RFC 6116, section 3.4.3.1).
func (r Rule) Private() bool {
	if !strings.Contains(r.Service, "-") {
		return false // Most rules are thus spared the parsing.
	}
	services, _ := r.services()
	return slices.ContainsFunc(services, isPrivate)
}

func isPrivate(service string) bool {
	return strings.HasPrefix(service, "p-")
}

var errNotENUM = errors.New("its service is not one of ENUM")

// services returns each "type" or "type:subtype" of an ENUM service field, in lower case.
func (r Rule) services() ([]string, error) {
	services, isENUM := cutE2U(strings.Split(strings.ToLower(r.Service), "+"))
	if !isENUM {
		return nil, errNotENUM
	}
	if len(services) == 0 || slices.ContainsFunc(services, isMalformedService) {
		return nil, fmt.Errorf("the service %q is not of the form E2U+type:subtype", r.Service)
	}
	return services, nil
}

// cutE2U removes the mark of ENUM from the parts of a service field, and reports whether it was there.
// It comes first, or last as it did in RFC 2916.
func cutE2U(parts []string) ([]string, bool) {
	last := len(parts) - 1
	switch {
	case parts[0] == "e2u":
		return parts[1:], true
	case parts[last] == "e2u":
		return parts[:last], true
	default:
		return nil, false
	}
}

// maxTokenLength is the length of the longest type or subtype of a service (RFC 6116, section 3.4.3).
const maxTokenLength = 32

// isMalformedService reports whether a service is anything but a type with any number of subtypes.
func isMalformedService(service string) bool {
	isForbidden := func(c rune) bool { return c != '-' && !isAlphanumeric(c) }
	for token := range strings.SplitSeq(service, ":") {
		if token == "" || len(token) > maxTokenLength || strings.ContainsFunc(token, isForbidden) {
			return true
		}
	}
	return false
}

func isDigit(c rune) bool {
	return '0' <= c && c <= '9'
}

// isAlphanumeric reports whether a character is an ASCII letter or digit.
func isAlphanumeric(c rune) bool {
	return isDigit(c) || ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z')
}
