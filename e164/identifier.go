package e164

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// MaxPath is the length of the longest Identifier.Path.
const MaxPath = 20

// Errors about identifiers other than phone numbers match one of these.
var (
	ErrNotIdentifier = errors.New("not an identifier")
	ErrCheckDigit    = errors.New("the check digit is wrong")
)

func notIdentifier(text, why string) error {
	return fmt.Errorf("%q is %w: %s", text, ErrNotIdentifier, why)
}

// Identifier is something that has a name in a Space, or the start of one. Identifiers can be compared
// with ==. The zero value is none.
type Identifier struct {
	space Space
	path  string
}

// Space returns the identifier's kind.
func (id Identifier) Space() Space { return id.space }

// Path returns the identifier's characters, the most significant first, so that the path of a block
// starts the paths of all that is in it. For 56*1212 it is "1212*56".
func (id Identifier) Path() string { return id.path }

// String returns the text that NAPTR rules are applied to, such as "+420222745111", "9788020009807",
// "CZ4S75411" or "56*1212".
func (id Identifier) String() string {
	switch id.space {
	case Phone, Infrastructure:
		return "+" + id.path
	case ISN:
		domain, subscriber := splitISNPath(id.path)
		return subscriber + "*" + domain
	default:
		return id.path
	}
}

// Name returns the identifier's absolute domain name below the suffix of its space.
func (id Identifier) Name(suffix string) string {
	suffix = strings.Trim(suffix, ".")
	switch id.space {
	case Infrastructure:
		return infrastructureName(id.path, suffix)
	case Plate:
		return plateName(id.path, suffix)
	case ISN:
		return isnName(id.path, suffix)
	default:
		return nameOfDigits(id.path, suffix)
	}
}

// ParseIdentifier reads a text that starts with a scheme (see CutScheme), an ISN, or else a phone number
// as Parse does.
func ParseIdentifier(text, region string) (Identifier, error) {
	space, rest, hasScheme := CutScheme(text)
	if !hasScheme && hasInnerStar(text) {
		space = ISN
	}
	return space.Parse(rest, region)
}

// Parse reads an identifier of the space, with no scheme. The region is for phone numbers. An ISBN-10
// becomes its ISBN-13.
func (s Space) Parse(text, region string) (Identifier, error) {
	return s.parse(text, region, wholeIdentifier)
}

// ParsePrefix reads the start of identifiers, which names a block of them. That of ISNs has the domain,
// as in "5*1212" or "*1212".
func (s Space) ParsePrefix(text string) (Identifier, error) {
	return s.parse(text, "", prefixOnly)
}

// An extent says how much of an identifier a text is to have.
type extent uint8

const (
	wholeIdentifier extent = iota
	prefixOnly
)

func (s Space) parse(text, region string, want extent) (Identifier, error) {
	var (
		path string
		err  error
	)
	switch s {
	case Phone:
		path, err = parsePhone(text, region)
	case Infrastructure:
		path, err = parseInfrastructure(text, region)
	case EAN:
		path, err = parseEAN(text, want)
	case Plate:
		path, err = parsePlate(text, want)
	case ISN:
		path, err = parseISN(text, want)
	}
	if err != nil {
		return Identifier{}, err
	}
	return Identifier{space: s, path: path}, nil
}

func parsePhone(text, region string) (path string, err error) {
	number, err := Parse(text, region)
	return number.digits, err
}

// FromName is the inverse of Identifier.Name. The result may be only the start of an identifier, and its
// check digit is not looked at.
func (s Space) FromName(name, suffix string) (Identifier, bool) {
	if s == Phone || s == EAN {
		number, ok := FromName(name, suffix)
		if !ok || (s == EAN && len(number.digits) > eanDigits) {
			return Identifier{}, false
		}
		return Identifier{space: s, path: number.digits}, true
	}

	name = strings.ToLower(strings.TrimSuffix(name, ".")) + "."
	labels := strings.TrimSuffix(name, strings.ToLower(strings.Trim(suffix, "."))+".")
	path, ok := s.pathOfLabels(strings.Split(strings.TrimSuffix(labels, "."), "."))
	if !ok || path == "" || len(path) > s.maxPathLen() {
		return Identifier{}, false
	}
	// Reading the labels is lenient: it passes over another suffix, leading zeros and an "i" out of place.
	// Only the identifier's own name has none of these.
	id := Identifier{space: s, path: path}
	if !strings.EqualFold(id.Name(suffix), name) {
		return Identifier{}, false
	}
	return id, true
}

func (s Space) maxPathLen() int {
	if s == Infrastructure {
		return MaxDigits
	}
	return MaxPath
}

// pathOfLabels reads the labels that a name has below the suffix of the space.
func (s Space) pathOfLabels(labels []string) (string, bool) {
	symbols := decimalDigits
	if s == Plate {
		symbols = alphanumerics
	}

	var path []byte
	for _, label := range slices.Backward(labels) {
		if s == Infrastructure && label == branchLabel {
			continue
		}
		n, err := strconv.ParseUint(label, 10, 32)
		if err != nil {
			return "", false
		}
		if isDomain := s == ISN && path == nil; isDomain {
			path = strconv.AppendUint(path, n, 10)
			path = append(path, '*')
			continue
		}
		if n >= uint64(len(symbols)) {
			return "", false
		}
		path = append(path, symbols[n])
	}
	return string(path), true
}
