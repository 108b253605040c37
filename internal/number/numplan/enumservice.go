package numplan

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// servicePrefix starts the service field of every ENUM record.
	servicePrefix = "E2U+"
	// maxTokenLength is the length of the longest type or subtype of a service (RFC 6116, section 3.4.3).
	maxTokenLength = 32
)

// schemeServices has the registered service of each URI scheme that has an obvious one.
var schemeServices = map[string]string{
	"acct":   "E2U+acct",
	"ftp":    "E2U+ft:ftp",
	"h323":   "E2U+h323",
	"http":   "E2U+web:http",
	"https":  "E2U+web:https",
	"iax":    "E2U+iax",
	"im":     "E2U+im",
	"mailto": "E2U+email:mailto",
	"pres":   "E2U+pres",
	"sip":    "E2U+sip",
	"sips":   "E2U+sip",
	"tel":    "E2U+voice:tel",
	"xmpp":   "E2U+xmpp",
}

// serviceFields returns the service field of each record that a row with this service and URI makes.
// If the service is empty, it follows from the URI.
func serviceFields(service, uri string) ([]string, error) {
	scheme, rest, _ := strings.Cut(uri, ":")
	if rest == "" || !isScheme(scheme) {
		return nil, fmt.Errorf("%q is not a URI: it must start with a scheme, as in sip:user@example.org", uri)
	}
	if service != "" {
		return splitService(service)
	}

	lowerScheme := strings.ToLower(scheme)
	service, known := schemeServices[lowerScheme]
	if !known {
		return nil, fmt.Errorf("no service follows from the scheme %q; name one in the service column", scheme)
	}
	if lowerScheme == "tel" && hasPortabilityData(rest) {
		service = "E2U+pstn:tel" // RFC 4769
	}
	return []string{service}, nil
}

// hasPortabilityData reports whether a tel URI has the parameters of number portability.
func hasPortabilityData(uri string) bool {
	uri = strings.ToLower(uri)
	return strings.Contains(uri, ";npdi") || strings.Contains(uri, ";rn=")
}

// splitService takes a compound service such as E2U+voice:tel+sms:tel apart, because some softswitches
// read only a simple one. The E2U may be left out.
func splitService(compound string) ([]string, error) {
	var services []string
	for part := range strings.SplitSeq(compound, "+") {
		if strings.EqualFold(part, "E2U") {
			continue
		}
		if !isSimpleService(part) {
			return nil, fmt.Errorf("%q is not a service, such as E2U+sip or email:mailto", compound)
		}
		services = append(services, servicePrefix+part)
	}
	if services == nil {
		return nil, errors.New("the service needs a type after E2U+")
	}
	return services, nil
}

// isSimpleService reports whether a text is a type with any number of subtypes, such as email:mailto,
// and fits into a service field.
func isSimpleService(text string) bool {
	for token := range strings.SplitSeq(text, ":") {
		if len(token) > maxTokenLength || !isToken(token, "-") {
			return false
		}
	}
	return len(servicePrefix)+len(text) <= maxStringLength
}

func isScheme(text string) bool {
	return isToken(text, "+-.") && unicode.IsLetter(rune(text[0]))
}

// isToken reports whether a text is not empty, and has only ASCII letters, digits and the given punctuation.
func isToken(text, punctuation string) bool {
	for _, c := range text {
		allowed := unicode.IsLetter(c) || unicode.IsDigit(c) || strings.ContainsRune(punctuation, c)
		if c >= utf8.RuneSelf || !allowed {
			return false
		}
	}
	return text != ""
}
