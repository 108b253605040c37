package web

import (
	"regexp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
)

// A kind is a service as people know it.
type kind struct {
	Name, Icon string
	start      string // of a URI, before the address as people write it
	service    string // unless it follows from the scheme
	types      []string
}

// kinds ends with the one for everything else.
var kinds = []kind{
	{"sip", "phone", "sip:", "", []string{"sip", "voice:sip", "video:sip"}},
	{"voice", "phone", "tel:", "", []string{"voice", "pstn"}},
	{"email", "mail", "mailto:", "", []string{"email"}},
	{"web", "globe", "https://", "", []string{"web"}},
	{"sms", "chat", "tel:", "E2U+sms:tel", []string{"sms"}},
	{"xmpp", "chat", "xmpp:", "", []string{"xmpp", "im"}},
	{"fax", "page", "tel:", "E2U+fax:tel", []string{"fax", "ifax"}},
	{"h323", "phone", "h323:", "", []string{"h323"}},
	{"other", "link", "", "", nil},
}

func findKind(test func(kind) bool) kind {
	if i := slices.IndexFunc(kinds, test); i >= 0 {
		return kinds[i]
	}
	return kinds[len(kinds)-1]
}

// kindOf takes a service field, such as E2U+email:mailto.
func kindOf(service string) kind {
	service = strings.TrimPrefix(strings.ToLower(service), "e2u+")
	main, _, _ := strings.Cut(service, ":")
	return findKind(func(k kind) bool { return slices.Contains(k.types, service) || slices.Contains(k.types, main) })
}

// hasScheme takes example.org:8080 for a host.
var hasScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+-]*:`)

// uri completes an address. The service is empty if it follows from the URI.
func (k kind) uri(address, region string) (uri, service string) {
	uri = address
	if !hasScheme.MatchString(address) {
		if number, err := e164.Parse(address, region); err == nil && k.start == "tel:" {
			address = number.String()
		}
		uri = k.start + address
	}
	if safeuri.Scheme(uri) == safeuri.Scheme(k.start) {
		service = k.service
	}
	return uri, service
}
