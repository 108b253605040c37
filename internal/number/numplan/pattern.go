package numplan

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/waypost-dns/waypost/e164"
)

// Kind says whether a pattern is one number or many.
type Kind uint8

// The kinds of patterns.
const (
	Number Kind = iota // One identifier, such as +420222745111.
	Block              // All identifiers that start with a prefix, such as +420222*.
	Range              // The identifiers of one length between two ends, such as +4202220..+4202225.
)

// RangeSpaces is how many spaces, counted from the first, are all digits and so can have ranges.
const RangeSpaces = e164.EAN + 1

// Pattern is the identifiers that a row is for.
type Pattern struct {
	Kind Kind
	// Low is the number, the prefix of the block, or the first number of the range. The zero value is the
	// empty prefix of +*, the block of all phone numbers.
	Low e164.Identifier
	// High is the last number of a range. The other kinds have none.
	High e164.Identifier
}

// Overlaps reports whether some of the pattern's identifiers are in a space and have a path that
// agrees with a prefix, as far as both go.
func (p Pattern) Overlaps(space e164.Space, prefix string) bool {
	low := p.Low.Path()
	high := low
	if p.Kind == Range {
		high = p.High.Path()
	}
	n := min(len(prefix), len(low))
	return p.Low.Space() == space && low[:n] <= prefix[:n] && prefix[:n] <= high[:n]
}

// HasImpossibleLength reports whether the pattern is a phone number, or a range of them, that cannot be
// dialled in its country.
func (p Pattern) HasImpossibleLength() bool {
	return p.Kind != Block && isPhoneSpace(p.Low.Space()) && !IsPossible(p.Low.Path())
}

// ParsePattern reads the number cell of a row. The space is that of a text that starts with no scheme.
// The region is that of a phone number with no plus sign, and may be empty.
func ParsePattern(text string, space e164.Space, region string) (Pattern, error) {
	text = strings.TrimPrefix(text, "'") // That makes a spreadsheet keep a number as text.
	if named, rest, ok := e164.CutScheme(text); ok {
		space = named
		text = rest
	}

	if prefix, isBlock := cutBlockStar(text, space); isBlock {
		// A prefix is too short for the region's numbering plan to tell whether it is a national one.
		if region != "" && isPhoneSpace(space) && !strings.Contains(prefix, "+") {
			return Pattern{}, fmt.Errorf("the block %q must start with + and its country code", text)
		}
		return parseBlock(prefix, space)
	}

	// Editors turn three dots into one character.
	if low, high, isRange := strings.Cut(strings.ReplaceAll(text, "…", ".."), ".."); isRange {
		return parseRange(low, high, space, region)
	}

	id, err := parseNumber(text, space, region)
	if err == nil && isPhoneSpace(space) {
		err = checkNotShortRange(text, id, region)
	}
	return Pattern{Kind: Number, Low: id}, err
}

func isPhoneSpace(space e164.Space) bool {
	return space == e164.Phone || space == e164.Infrastructure
}

// cutBlockStar removes the star that marks a block, and reports whether there was one. It is the last
// character, except in an ISN, where it follows the subscriber's digits: 5**1212.
func cutBlockStar(text string, space e164.Space) (prefix string, isBlock bool) {
	if space == e164.ISN {
		prefix = strings.Replace(text, "**", "*", 1)
		return prefix, prefix != text
	}
	return strings.CutSuffix(text, "*")
}

func parseBlock(prefix string, space e164.Space) (Pattern, error) {
	if err := CheckSpreadsheetDamage(prefix); err != nil {
		return Pattern{}, err
	}
	if space == e164.Phone && strings.TrimSpace(prefix) == "+" {
		return AnyNumber.pattern(), nil
	}
	id, err := space.ParsePrefix(prefix)
	return Pattern{Kind: Block, Low: id}, err
}

func parseRange(lowText, highText string, space e164.Space, region string) (Pattern, error) {
	if space >= RangeSpaces {
		return Pattern{}, fmt.Errorf("the space %s has blocks, but no ranges", space)
	}
	low, err := parseNumber(lowText, space, region)
	if err != nil {
		return Pattern{}, err
	}
	if named, rest, ok := e164.CutScheme(highText); ok && named == space {
		highText = rest
	}
	high, err := parseNumber(highText, space, region)
	if err != nil {
		return Pattern{}, err
	}

	if len(low.Path()) != len(high.Path()) {
		return Pattern{}, fmt.Errorf("the ends of the range %s..%s differ in length", low, high)
	}
	if low.Path() > high.Path() {
		return Pattern{}, fmt.Errorf("the range %s..%s ends before it starts", low, high)
	}
	return Pattern{Kind: Range, Low: low, High: high}, nil
}

func parseNumber(text string, space e164.Space, region string) (e164.Identifier, error) {
	if err := CheckSpreadsheetDamage(text); err != nil {
		return e164.Identifier{}, err
	}
	return space.Parse(strings.TrimSpace(text), region)
}

// checkNotShortRange returns an error for a text such as +420 222 745 100 - 199. That parses as one long
// number, but is a whole number and then the last digits of another.
func checkNotShortRange(text string, whole e164.Identifier, region string) error {
	cut := strings.LastIndexFunc(text, func(c rune) bool {
		return c == '-' || c == '/' || c == '−' || (c > unicode.MaxASCII && unicode.Is(unicode.Pd, c))
	})
	if cut < 0 {
		return nil
	}
	first, err := e164.Parse(text[:cut], region)
	if err != nil || !IsPossible(first.Digits()) {
		return nil //nolint:nilerr // What comes before the dash is no number, so the dash only groups digits.
	}
	low := first.Digits()
	lastDigits := strings.Join(strings.FieldsFunc(text[cut:], func(c rune) bool { return c < '0' || c > '9' }), "")
	if lastDigits == "" || len(lastDigits) >= len(low) {
		return nil
	}
	high := low[:len(low)-len(lastDigits)] + lastDigits

	// In a country whose numbers have many lengths, a dash also sets off an extension or an area code.
	before := text[:cut]
	isSpaced := strings.TrimSpace(before) != before
	looksLikeRange := isSpaced && high > low && strings.HasSuffix(low, "0") && strings.HasSuffix(high, "9")
	if IsPossible(whole.Path()) && (!isValid(low) || (isValid(whole.Path()) && !looksLikeRange)) {
		return nil
	}
	return fmt.Errorf("%q is a whole number and then more digits; for a range, write +%s..+%s, "+
		"and for one number, leave out the %q", text, low, high, []rune(text[cut:])[0])
}
