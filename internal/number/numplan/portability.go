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
	_, rest, found := strings.Cut(strings.ToLower(text), routingParameter)
	for found {
		var value string
		value, rest, found = strings.Cut(rest, routingParameter)
		if end := strings.IndexAny(value, ";@?&/"); end >= 0 {
			value = value[:end]
		}
		values = append(values, value)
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
		case value == values[0] && isAllDigits(strings.TrimPrefix(value, "+")):
			// Nearly all are like this, and are spared the slower checks.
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

func isAllDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(c rune) bool { return c < '0' || c > '9' })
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
