package numplan

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/internal/zone"
)

// routingParameter starts the routing number of a ported number in its URI (RFC 4694).
const routingParameter = ";rn="

// routingNumberSyntax matches a routing number in lower case: hexadecimal digits, * and #, the characters that
// group digits, and the placeholders or back-references that stand for digits.
var routingNumberSyntax = regexp.MustCompile(`^\+?([0-9a-f*#().\\-]|%2[3a]|\{number\}|\{digits\})+$`)

// routingNumbers returns the value of each rn parameter in a URI.
func routingNumbers(text string) []string {
	if !strings.Contains(text, "=") {
		return nil // Most URIs are thus spared the search.
	}
	var values []string
	for _, rest := range strings.Split(strings.ToLower(text), routingParameter)[1:] {
		if end := strings.IndexAny(rest, ";@?&/"); end >= 0 {
			rest = rest[:end]
		}
		values = append(values, rest)
	}
	return values
}

// unclosed returns a regexp field without its last delimiter and its flag, so that it ends as its URI does.
func unclosed(field string) string {
	if field == "" {
		return ""
	}
	return field[:strings.LastIndexByte(field, field[0])]
}

// checkRoutingNumbers returns an error unless a URI has no routing number, or one that can be dialled.
func checkRoutingNumbers(uri string) error {
	values := routingNumbers(uri)
	for _, value := range values {
		switch {
		case withoutSeparators.Replace(strings.TrimPrefix(value, "+")) == "":
			return errors.New("the routing number after rn= is empty")
		case !routingNumberSyntax.MatchString(value):
			return fmt.Errorf("the routing number %q is not made of digits", value)
		case value != values[0]:
			return fmt.Errorf("the URI has two routing numbers, %s and %s", values[0], value)
		}
	}
	return nil
}

var withoutSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")

// RoutingNumber returns the routing number that the RDATA of a NAPTR record gives, without the characters
// that only group its digits. It returns "" if there is none.
func RoutingNumber(rdata string) string {
	values := routingNumbers(unclosed(zone.Record{Data: rdata}.NAPTR().Regexp))
	if values == nil {
		return ""
	}
	return withoutSeparators.Replace(values[0])
}

// CheckOneRoutingNumber returns an error if the RDATA of an entry's records gives different routing numbers.
func CheckOneRoutingNumber(records []string) error {
	first := ""
	for _, rdata := range records {
		own := RoutingNumber(rdata)
		first = cmp.Or(first, own)
		if own != "" && own != first {
			return fmt.Errorf("the services have two routing numbers, %s and %s", first, own)
		}
	}
	return nil
}
