package e164

import (
	"fmt"
	"slices"
	"strings"
)

// Space is a kind of identifier, with its way of making domain names.
type Space uint8

// The spaces.
const (
	Phone          Space = iota // A phone number (RFC 6116).
	Infrastructure              // A phone number in the carriers' branch of the tree (RFC 5527).
	EAN                         // A bar code of 13 digits, or an ISBN.
	Plate                       // A vehicle's country sign and plate.
	ISN                         // A subscriber and an Internet telephony domain, as in 56*1212.
)

// A spaceInfo has what the methods of a Space return.
type spaceInfo struct {
	name   string
	scheme string
	suffix string
	roles  []string
}

var spaces = [...]spaceInfo{
	Phone:          {name: "phone", scheme: "tel", suffix: DefaultSuffix},
	Infrastructure: {name: "infrastructure", scheme: "infra", suffix: DefaultSuffix},
	EAN: {
		name:   "ean",
		scheme: "ean",
		suffix: "13.0.2.4.e164.arpa.",
		roles: []string{
			"maker or publisher", "distributor", "seller", "rights holder", "author", "library", "translator",
		},
	},
	Plate: {
		name:   "plate",
		scheme: "plate",
		suffix: "22.0.2.4.e164.arpa.",
		roles:  []string{"owner", "driver", "registering office"},
	},
	ISN: {name: "isn", scheme: "isn", suffix: "freenum.org."},
}

// ParseSpace is the inverse of Space.String, in any case.
func ParseSpace(name string) (Space, error) {
	for i, info := range spaces {
		if strings.EqualFold(info.name, name) {
			return Space(i), nil
		}
	}
	return 0, fmt.Errorf("%q is not phone, infrastructure, ean, plate or isn", name)
}

// String returns "phone", "infrastructure", "ean", "plate" or "isn".
func (s Space) String() string { return spaces[s].name }

// Scheme returns the word that, with a colon, marks an identifier as one of this space.
func (s Space) Scheme() string { return spaces[s].scheme }

// DefaultSuffix returns the root of the space's tree, for when no other is given.
func (s Space) DefaultSuffix() string { return spaces[s].suffix }

// CutScheme takes tel:, enum:, infra:, ean:, isbn:, plate: or isn: off a text, in any case, and reports
// whether there was one. A tel: URI also loses its parameters. Without a scheme, the space is Phone.
func CutScheme(text string) (s Space, rest string, found bool) {
	scheme, rest, hasColon := strings.Cut(text, ":")
	if !hasColon {
		return Phone, text, false
	}
	scheme = strings.ToLower(strings.TrimSpace(scheme))
	switch scheme {
	case "tel", "enum":
		number, _, _ := strings.Cut(rest, ";")
		return Phone, number, true
	case "isbn":
		return EAN, rest, true
	}
	for i := range spaces {
		if spaces[i].scheme == scheme {
			return Space(i), rest, true
		}
	}
	return Phone, text, false
}

// Roles lists the roles that the first digit of a NAPTR record's preference stands for, starting with
// that of 1. Only goods and vehicles have any.
func (s Space) Roles() []string {
	return slices.Clone(spaces[s].roles)
}

// Role returns the role that a NAPTR record's preference stands for, or "".
func (s Space) Role(preference uint16) string {
	firstDigit := int(preference)
	for firstDigit > 9 {
		firstDigit /= 10
	}
	roles := spaces[s].roles
	if firstDigit == 0 || firstDigit > len(roles) {
		return ""
	}
	return roles[firstDigit-1]
}
