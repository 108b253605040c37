// Package safeuri says which URIs may be stored for a stranger, or opened for a user.
package safeuri

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/ddds"
)

// Schemes leaves out those, such as javascript, data and file, that run or read something
// on the machine of whoever follows a link.
var Schemes = []string{"sip", "sips", "tel", "sms", "fax", "h323", "iax", "mailto", "http", "https", "ftp", "xmpp", "im", "pres", "acct", "geo"}

// Reasons why a URI is not safe.
var (
	ErrScheme    = errors.New("its scheme is not one of " + strings.Join(Schemes, ", "))
	ErrExpansion = errors.New("it contains ${, which some softswitches expand")
)

// Scheme returns the scheme of a URI, in lower case.
func Scheme(uri string) string {
	scheme, _, found := strings.Cut(uri, ":")
	if !found {
		return ""
	}
	return strings.ToLower(scheme)
}

// Check returns nil for a safe URI.
func Check(uri string) (err error) {
	if strings.Contains(uri, "${") {
		err = ErrExpansion
	} else if !slices.Contains(Schemes, Scheme(uri)) {
		err = ErrScheme
	}
	if err != nil {
		return fmt.Errorf("the URI %q is refused: %w", uri, err)
	}
	return nil
}

// IsWeb reports whether a URI is a safe one of a web page.
func IsWeb(uri string) bool {
	u, err := url.Parse(uri)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && Check(uri) == nil
}

// CheckRule is Check for the URIs that a NAPTR record can give.
func CheckRule(r ddds.Rule) error {
	if r.Regexp == "" {
		return nil
	}
	s, err := ddds.ParseSubstitution(r.Regexp)
	if err != nil {
		return err
	}
	// Other rules give domain names.
	err = Check(s.Literal())
	if errors.Is(err, ErrScheme) && !strings.ContainsAny(r.Flags, "uU") {
		return nil
	}
	return err
}
