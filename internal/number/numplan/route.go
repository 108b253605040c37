package numplan

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Route is the name of a set of services that many entries share, such as a carrier's. Names that differ
// only in the case of ASCII letters are the same route. The zero value is none.
//
// In a zone, the services are the NAPTR records at [Route.Name], and an entry is a CNAME to that.
type Route string

const (
	// wireRouteLabel, in front of a zone's name, is the name below which the zone has its routes.
	wireRouteLabel = zone.Name("\x06_route")

	maxLabelLength = 63
	// maxEncodedRoute leaves room for the name of a zone.
	maxEncodedRoute = 3 * maxLabelLength
	// routeEscape starts two hexadecimal digits that stand for a byte of a route's name.
	routeEscape = '_'
)

// AnyNumber is the subject for which the records of a route are made, since they serve every number.
var AnyNumber = Subject{Block: true}

// FormulaStarts has the characters with which a spreadsheet takes a cell for a formula.
const FormulaStarts = "=+@-"

var formulaAfterSemicolon = regexp.MustCompile(`;"*[` + FormulaStarts + `]`)

// HidesFormula reports whether a spreadsheet that splits lines at semicolons would find a formula in a cell.
func HidesFormula(cell string) bool {
	return strings.Contains(cell, ";") && formulaAfterSemicolon.MatchString(cell)
}

// ParseRoute reads the route cell of a row. Any run of white space in it counts as one space.
func ParseRoute(text string) (Route, error) {
	text = strings.TrimLeft(TrimCell(text), "' ")
	if strings.ContainsFunc(text, unicode.IsSpace) {
		text = strings.Join(strings.Fields(text), " ")
	}
	route := Route(text)
	switch {
	case text == "":
		return "", errors.New("the route has no name")
	case strings.ContainsFunc(text, unicode.IsControl) || HidesFormula(text):
		return "", fmt.Errorf("the name of the route %q has a control character or a formula in it", text)
	case len(text) > maxEncodedRoute/3 && len(route.encoded()) > maxEncodedRoute:
		return "", fmt.Errorf("the name of the route %q is longer than %d bytes, "+
			"of which each but a letter, a digit or a dash counts as three", text, maxEncodedRoute)
	}
	return route, nil
}

// Key returns what all spellings of the route have in common.
func (r Route) Key() string {
	key := []byte(r)
	for i, c := range key {
		if 'A' <= c && c <= 'Z' {
			key[i] = c - 'A' + 'a'
		}
	}
	return string(key)
}

// encoded returns the route in the characters of a host name, since some resolvers refuse any other.
func (r Route) encoded() []byte {
	var text []byte
	for i, c := range []byte(r) {
		isPlain := isToken(string(rune(c)), "-_")
		if _, looksEscaped := escapedByte(string(r[i:])); isPlain && !looksEscaped {
			text = append(text, c)
		} else {
			text = fmt.Appendf(text, "%c%02x", routeEscape, c)
		}
	}
	return text
}

// escapedByte reads the escape that a text starts with, if it does.
func escapedByte(text string) (byte, bool) {
	if len(text) < 3 || text[0] != routeEscape {
		return 0, false
	}
	decoded, err := hex.DecodeString(text[1:3])
	if err != nil {
		return 0, false
	}
	return decoded[0], true
}

// Name returns the owner of the route's records in a zone: O2_20CZ._route.0.2.4.e164.arpa. for "O2 CZ".
// A long route takes several labels.
func (r Route) Name(origin zone.Name) (zone.Name, error) {
	var labels []byte
	for label := range slices.Chunk(r.encoded(), maxLabelLength) {
		labels = append(labels, byte(len(label)))
		labels = append(labels, label...)
	}
	name, _, ok := zone.CutName(string(labels) + string(RoutesName(origin)))
	if !ok {
		return "", fmt.Errorf("the name of the route %q is too long for the zone %s", r, origin)
	}
	return name, nil
}

// RoutesName returns the name below which a zone has its routes.
func RoutesName(origin zone.Name) zone.Name { return wireRouteLabel + origin }

// RouteAt returns the route that has a name in a zone. It is the inverse of Route.Name.
func RouteAt(name, origin zone.Name) (Route, bool) {
	top := RoutesName(origin)
	if !name.Within(top) {
		return "", false
	}
	var labels strings.Builder
	for rest := name; len(rest) > len(top); rest = rest.Parent() {
		labels.WriteString(string(rest[1 : 1+rest[0]]))
	}
	encoded := labels.String()
	var text []byte
	for i := 0; i < len(encoded); i++ {
		c, isEscape := escapedByte(encoded[i:])
		if isEscape {
			i += 2
		} else {
			c = encoded[i]
		}
		text = append(text, c)
	}

	// Decoding is lenient, and only the route's own name leads back to itself.
	route, err := ParseRoute(string(text))
	if err != nil {
		return "", false
	}
	own, err := route.Name(origin)
	return route, err == nil && own.Equal(name)
}
