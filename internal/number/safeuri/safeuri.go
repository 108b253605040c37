// Package safeuri says which URIs may be stored for a stranger, or opened for a user. [Check] judges a
// URI, and [CheckRule] a NAPTR record that gives one.
package safeuri

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
)

// Schemes has the schemes that are safe. It leaves out those, such as javascript, data and file, that
// run or read something on the machine of whoever follows a link.
var Schemes = []string{
	"sip", "sips", "tel", "sms", "fax", "h323", "iax", "mailto",
	"http", "https", "ftp", "xmpp", "im", "pres", "acct", "geo",
}

// The reasons why a URI is not safe.
var (
	ErrScheme    = errors.New("its scheme is not one of " + strings.Join(Schemes, ", "))
	ErrExpansion = errors.New("it contains ${, which some softswitches expand")
)

// Scheme returns the scheme of a URI in lower case, or "" if it has none.
func Scheme(uri string) string {
	scheme, _, found := strings.Cut(uri, ":")
	if !found {
		return ""
	}
	return strings.ToLower(scheme)
}

// Check returns nil for a safe URI, and otherwise an error that matches ErrScheme or ErrExpansion.
func Check(uri string) error {
	if strings.Contains(uri, "${") {
		return refusal(uri, ErrExpansion)
	}
	if !slices.Contains(Schemes, Scheme(uri)) {
		return refusal(uri, ErrScheme)
	}
	return nil
}

func refusal(uri string, reason error) error {
	return fmt.Errorf("the URI %q is refused: %w", uri, reason)
}

// IsWeb reports whether a URI is the safe address of a web page.
func IsWeb(uri string) bool {
	parsed, err := url.Parse(uri)
	if err != nil {
		return false
	}
	isHTTP := parsed.Scheme == "http" || parsed.Scheme == "https"
	return isHTTP && parsed.Host != "" && Check(uri) == nil
}

// CheckRule is like Check, for the URIs that a NAPTR record can give.
func CheckRule(r ddds.Rule) error {
	if r.Regexp == "" {
		return nil
	}
	substitution, err := ddds.ParseSubstitution(r.Regexp)
	if err != nil {
		return err
	}
	err = Check(substitution.Literal())
	if givesURI := strings.ContainsAny(r.Flags, "uU"); !givesURI && errors.Is(err, ErrScheme) {
		return nil // Such a rule gives a domain name, which has no scheme.
	}
	return err
}
