package web

import (
	"regexp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/number/safeuri"
)

// A kind is a sort of service as people know it, such as e-mail. Pages show and offer kinds, and not
// the service fields of records.
type kind struct {
	Name string // It also names the kind's text in the catalogues.
	Icon string
	// uriPrefix is what a URI has before the address as people write it.
	uriPrefix string
	// service is the service field of a new record. It is empty if that follows from the URI's scheme.
	service string
	// types has the service types, some with a subtype, of the records that are of this kind.
	types []string
}

// kinds has all kinds, in the order in which a form offers them.
var kinds = []kind{
	{Name: "sip", Icon: "phone", uriPrefix: "sip:", types: []string{"sip", "voice:sip", "video:sip"}},
	{Name: "voice", Icon: "phone", uriPrefix: "tel:", types: []string{"voice", "pstn"}},
	{Name: "email", Icon: "mail", uriPrefix: "mailto:", types: []string{"email"}},
	{Name: "web", Icon: "globe", uriPrefix: "https://", types: []string{"web"}},
	{Name: "sms", Icon: "chat", uriPrefix: "tel:", service: "E2U+sms:tel", types: []string{"sms"}},
	{Name: "xmpp", Icon: "chat", uriPrefix: "xmpp:", types: []string{"xmpp", "im"}},
	{Name: "fax", Icon: "page", uriPrefix: "tel:", service: "E2U+fax:tel", types: []string{"fax", "ifax"}},
	{Name: "h323", Icon: "phone", uriPrefix: "h323:", types: []string{"h323"}},
	otherKind,
}

// otherKind is the kind of everything that has no better one.
var otherKind = kind{Name: "other", Icon: "link"}

func kindNamed(name string) kind {
	for _, k := range kinds {
		if k.Name == name {
			return k
		}
	}
	return otherKind
}

// kindOfService returns the kind of a record's service field, such as E2U+email:mailto.
func kindOfService(service string) kind {
	service = strings.TrimPrefix(strings.ToLower(service), "e2u+")
	mainType, _, _ := strings.Cut(service, ":")
	for _, k := range kinds {
		if slices.Contains(k.types, service) || slices.Contains(k.types, mainType) {
			return k
		}
	}
	return otherKind
}

// leadingScheme matches the scheme of a URI. It allows no dot, so that example.org:8080 is a host and a port.
var leadingScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+-]*:`)

// complete makes a URI of a typed address, and returns it with the service field of its record. The
// service is empty if it follows from the URI.
func (k kind) complete(address, region string) (uri, service string) {
	uri = k.uriOf(address, region)
	if safeuri.Scheme(uri) != safeuri.Scheme(k.uriPrefix) {
		return uri, ""
	}
	return uri, k.service
}

// uriOf gives an address the kind's scheme, unless it has one. A phone number becomes international.
func (k kind) uriOf(address, region string) string {
	uri := address
	if !leadingScheme.MatchString(address) {
		uri = k.uriPrefix + address
	}
	if typed, isPhone := strings.CutPrefix(uri, "tel:"); isPhone && !strings.Contains(typed, ";") {
		if number, err := e164.Parse(typed, region); err == nil {
			return "tel:" + number.String()
		}
	}
	return uri
}

// wholeAddress has, for some schemes, what must follow the colon for anyone to be reached.
var wholeAddress = func() map[string]*regexp.Regexp {
	const (
		host  = `([^\s@/:;?#.\[\]]+(\.[^\s@/:;?#.\[\]]+)*\.?|\[[0-9A-Fa-f:.]+\])`
		site  = `^//([^\s@/]+@)?` + host + `(:\d+)?([/?#]|$)`
		peer  = `^([^\s@]+@)?` + host + `(:\d+)?([;?/]|$)`
		mail  = `^[^\s@]+@[^\s@.]+\.[^\s@.]`
		phone = `^(\+[-.()]*\d[-.()\d]*(;|$)|[^;]+;.*phone-context=)`
	)
	patterns := make(map[string]*regexp.Regexp)
	for schemes, pattern := range map[string]string{
		"http https ftp": site, "sip sips xmpp h323": peer, "mailto": mail, "tel": phone,
	} {
		for scheme := range strings.FieldsSeq(schemes) {
			patterns[scheme] = regexp.MustCompile(pattern)
		}
	}
	return patterns
}()

var fillPlaceholders = strings.NewReplacer(numplan.NumberPlaceholder, "+1", numplan.DigitsPlaceholder, "1")

// isWholeURI reports false for a URI that lacks a part which its scheme needs, as mailto:nobody does.
func isWholeURI(uri string) bool {
	_, address, _ := strings.Cut(fillPlaceholders.Replace(uri), ":")
	if pattern := wholeAddress[safeuri.Scheme(uri)]; pattern != nil {
		return pattern.MatchString(address)
	}
	return address != "" || !strings.Contains(uri, ":")
}
