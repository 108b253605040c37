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

// Identifier is something that has a name in a Space, or the start of one.
// Identifiers can be compared with ==. The zero value is none.
type Identifier struct {
	space Space
	path  string
}

// ParseIdentifier reads a text that starts with a scheme (see CutScheme), an ISN,
// or else a phone number as Parse does.
func ParseIdentifier(text, region string) (Identifier, error) {
	space, rest, found := CutScheme(text)
	if !found && strings.Contains(strings.Trim(text, "* "), "*") {
		space = ISN
	}
	return space.Parse(rest, region)
}

// Space returns the identifier's kind.
func (id Identifier) Space() Space { return id.space }

// Path returns the identifier's characters, the most significant first, so that
// the path of a block starts the paths of all that is in it. For 56*1212 it is "1212*56".
func (id Identifier) Path() string { return id.path }

// String returns the text that NAPTR rules are applied to, such as "+420222745111",
// "9788020009807", "CZ4S75411" or "56*1212".
func (id Identifier) String() string {
	switch id.space {
	case Phone, Infrastructure:
		return "+" + id.path
	case ISN:
		domain, subscriber, _ := strings.Cut(id.path, "*")
		return subscriber + "*" + domain
	default:
		return id.path
	}
}

// Name returns the identifier's absolute domain name below the suffix of its space.
func (id Identifier) Name(suffix string) string {
	path, suffix := id.path, strings.Trim(suffix, ".")
	switch id.space {
	case Infrastructure:
		if at := branchAt(path); at <= len(path) {
			return Number{path[at:]}.Name("i." + Number{path[:at]}.Name(suffix))
		}
	case ISN:
		domain, subscriber, _ := strings.Cut(path, "*")
		return Number{subscriber}.Name(domain + "." + suffix)
	case Plate:
		name := strings.TrimPrefix(suffix+".", ".")
		for i := range len(path) {
			name = strconv.Itoa(strings.IndexByte(plateSymbols, path[i])) + "." + name
		}
		return name
	case Phone, EAN:
	}
	return Number{path}.Name(suffix)
}

const plateSymbols = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"

// branchAt returns how many digits come before the label "i": those of the country
// code, and of the network under a shared one (RFC 5527, section 5).
func branchAt(digits string) int {
	padded := digits + "0000"
	switch two, three := padded[:2], padded[:3]; {
	case two[0] == '1' || two[0] == '7':
		return 1
	case three == "388" || three == "881":
		return 4
	case three == "878" || three == "882":
		return 5
	case three == "883" && padded[3] < '5':
		return 6
	case three == "883":
		return 7
	case slices.Contains(twoDigitCodes, two):
		return 2
	}
	return 3
}

var twoDigitCodes = strings.Fields(`20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54 55 56 57 58
	60 61 62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98`)

// FromName is the inverse of Identifier.Name. The result may be only the start of
// an identifier, and its check digit is not looked at.
func (s Space) FromName(name, suffix string) (Identifier, bool) {
	if s == Phone || s == EAN {
		number, ok := FromName(name, suffix)
		if !ok || s == EAN && len(number.digits) > eanDigits {
			return Identifier{}, false
		}
		return Identifier{s, number.digits}, true
	}
	name = strings.ToLower(strings.TrimSuffix(name, ".")) + "."
	below, _ := strings.CutSuffix(name, strings.ToLower(strings.Trim(suffix, "."))+".")
	var path []byte
	for _, label := range slices.Backward(strings.Split(strings.TrimSuffix(below, "."), ".")) {
		n, err := strconv.ParseUint(label, 10, 32)
		switch {
		case s == Infrastructure && label == "i":
		case err == nil && s == ISN && path == nil:
			path = append(strconv.AppendUint(path, n, 10), '*')
		case err == nil && (n < 10 || s == Plate && n < uint64(len(plateSymbols))):
			path = append(path, plateSymbols[n])
		default:
			return Identifier{}, false
		}
	}
	id := Identifier{s, string(path)}
	if path == nil || len(path) > MaxPath || s == Infrastructure && len(path) > MaxDigits || !strings.EqualFold(id.Name(suffix), name) {
		return Identifier{}, false
	}
	return id, true
}

// Parse reads an identifier of the space, with no scheme. Region is for phone
// numbers. An ISBN-10 becomes its ISBN-13.
func (s Space) Parse(text, region string) (Identifier, error) { return s.parse(text, region, true) }

// ParsePrefix reads the start of identifiers, which names a block of them. That of
// ISNs has the domain, as in "5*1212" or "*1212".
func (s Space) ParsePrefix(text string) (Identifier, error) { return s.parse(text, "", false) }

func (s Space) parse(text, region string, whole bool) (id Identifier, err error) {
	id.space = s
	switch s {
	case Phone, Infrastructure:
		var number Number
		number, err = Parse(text, region)
		if err == nil && s == Infrastructure && len(number.digits) < branchAt(number.digits) {
			err = notNumber(text, "it ends before the carriers' branch")
		}
		id.path = number.digits
	case EAN:
		id.path, err = parseEAN(text, symbolsOf(text), whole)
	case Plate:
		id.path = symbolsOf(text)
		err = checkPlate(text, id.path, whole)
	case ISN:
		id.path, err = parseISN(text, symbolsOf(text), whole)
	}
	if err != nil {
		return Identifier{}, err
	}
	return id, nil
}

// symbolsOf puts a text in upper case, without its separators.
func symbolsOf(text string) string {
	return strings.Map(func(c rune) rune {
		if 'a' <= c && c <= 'z' {
			return c - 'a' + 'A'
		} else if isSeparator(c) {
			return -1
		}
		return c
	}, text)
}

func notIdentifier(text, why string) error {
	return fmt.Errorf("%q is %w: %s", text, ErrNotIdentifier, why)
}

func allDigits(text string) bool { return strings.Trim(text, plateSymbols[:10]) == "" }

const (
	eanDigits    = 13
	isbn10Digits = 10
)

func parseEAN(text, symbols string, whole bool) (digits string, err error) {
	last := len(symbols) - 1
	switch {
	case !whole && 0 <= last && last < eanDigits && allDigits(symbols):
		return symbols, nil
	case whole && len(symbols) == eanDigits && allDigits(symbols):
		return symbols, compareCheck(text, symbols[last], eanCheck(symbols[:last]))
	case whole && len(symbols) == isbn10Digits && allDigits(strings.TrimSuffix(symbols, "X")):
		sum := 0
		for i := range last {
			sum += (i + 1) * int(symbols[i]-'0')
		}
		digits = "978" + symbols[:last]
		return digits + string(eanCheck(digits)), compareCheck(text, symbols[last], "0123456789X"[sum%11])
	}
	return "", notIdentifier(text, "an EAN or an ISBN has 13 digits, and an old ISBN has 10, of which the last may be X")
}

func eanCheck(digits string) byte {
	sum := 0
	for i := range len(digits) {
		sum += int(digits[i]-'0') * (1 + i%2*2)
	}
	return plateSymbols[(10-sum%10)%10]
}

func compareCheck(text string, got, want byte) error {
	if got != want {
		return fmt.Errorf("%q: %w: it is %c, and the other digits call for %c", text, ErrCheckDigit, got, want)
	}
	return nil
}

func checkPlate(text, symbols string, whole bool) error {
	switch {
	case strings.Trim(symbols, plateSymbols) != "":
		return notIdentifier(text, "a plate has only the letters A to Z, digits, spaces and dashes")
	case symbols == "" || allDigits(symbols[:1]) || whole && len(symbols) == 1:
		return notIdentifier(text, "a plate starts with its country sign, as in CZ 4S7 5411")
	case len(symbols) > MaxPath:
		return notIdentifier(text, fmt.Sprintf("it has more than %d characters", MaxPath))
	}
	return nil
}

func parseISN(text, symbols string, whole bool) (path string, err error) {
	subscriber, domain, _ := strings.Cut(symbols, "*")
	number, err := strconv.ParseUint(domain, 10, 32)
	if err != nil || !allDigits(subscriber) || whole && subscriber == "" || len(symbols) > MaxPath {
		return "", notIdentifier(text, fmt.Sprintf("an ISN is a subscriber's number, a star and a domain's, as in 56*1212, with at most %d characters", MaxPath))
	}
	return strconv.FormatUint(number, 10) + "*" + subscriber, nil
}
