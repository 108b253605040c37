package e164

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Space is a kind of identifier, with its way of making domain names.
type Space uint8

// The spaces.
const (
	Phone          Space = iota // a phone number (RFC 6116)
	Infrastructure              // the same, in the carriers' branch of the tree (RFC 5527)
	EAN                         // a bar code of 13 digits, or an ISBN
	Plate                       // a vehicle's country sign and plate
	ISN                         // a subscriber and an Internet telephony domain, as in 56*1212
)

type spaceInfo struct {
	name, scheme, suffix string
	roles                []string
}

var spaces = [...]spaceInfo{
	Phone:          {"phone", "tel", DefaultSuffix, nil},
	Infrastructure: {"infrastructure", "infra", DefaultSuffix, nil},
	EAN: {"ean", "ean", "13.0.2.4.e164.arpa.", []string{
		"maker or publisher", "distributor", "seller", "rights holder", "author", "library", "translator",
	}},
	Plate: {"plate", "plate", "22.0.2.4.e164.arpa.", []string{"owner", "driver", "registering office"}},
	ISN:   {"isn", "isn", "freenum.org.", nil},
}

// ParseSpace is the inverse of Space.String, in any case.
func ParseSpace(name string) (Space, error) {
	i := slices.IndexFunc(spaces[:], func(s spaceInfo) bool { return strings.EqualFold(s.name, name) })
	if i < 0 {
		return 0, fmt.Errorf("%q is not phone, infrastructure, ean, plate or isn", name)
	}
	return Space(i), nil
}

// String returns "phone", "infrastructure", "ean", "plate" or "isn".
func (s Space) String() string { return spaces[s].name }

// Scheme returns what an identifier of the space starts with, before a colon, to
// say that it is one.
func (s Space) Scheme() string { return spaces[s].scheme }

// DefaultSuffix returns the root of the space's tree, for when no other is given.
func (s Space) DefaultSuffix() string { return spaces[s].suffix }

// CutScheme takes tel:, enum:, infra:, ean:, isbn:, plate: or isn: off a text, in
// any case, and reports whether there was one. A tel: URI also loses its parameters.
func CutScheme(text string) (s Space, rest string, found bool) {
	scheme, rest, found := strings.Cut(text, ":")
	if !found {
		return Phone, text, false
	}
	scheme = strings.ToLower(strings.TrimSpace(scheme))
	switch scheme {
	case "tel", "enum":
		rest, _, _ = strings.Cut(rest, ";")
		return Phone, rest, true
	case "isbn":
		return EAN, rest, true
	}
	if i := slices.IndexFunc(spaces[:], func(s spaceInfo) bool { return s.scheme == scheme }); i >= 0 {
		return Space(i), rest, true
	}
	return Phone, text, false
}

// Roles lists the roles that the first digit of a preference stands for, from 1.
// Only goods and vehicles have any.
func (s Space) Roles() []string { return slices.Clone(spaces[s].roles) }

// Role returns the role of a NAPTR record's preference, or "".
func (s Space) Role(preference uint16) string {
	if digit := int(strconv.Itoa(int(preference))[0] - '0'); 1 <= digit && digit <= len(spaces[s].roles) {
		return spaces[s].roles[digit-1]
	}
	return ""
}
