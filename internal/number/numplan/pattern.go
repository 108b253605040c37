package numplan

import (
	"fmt"
	"regexp"
	"strings"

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
	// Low is the number, the prefix of the block, or the first number of the range.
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

// ParsePattern reads the number cell of a row. The space is that of a text that starts with no scheme.
// The region is that of a phone number with no plus sign, and may be empty.
func ParsePattern(text string, space e164.Space, region string) (Pattern, error) {
	text = trimSpreadsheetQuotes(text)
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
	if err := checkSpreadsheetDamage(prefix); err != nil {
		return Pattern{}, err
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
	if err := checkSpreadsheetDamage(text); err != nil {
		return e164.Identifier{}, err
	}
	return space.Parse(strings.TrimSpace(text), region)
}

// trimSpreadsheetQuotes undoes the two ways to make a spreadsheet keep a number as text: ="+420" and '+420.
func trimSpreadsheetQuotes(text string) string {
	if formula, ok := strings.CutPrefix(text, `="`); ok {
		text = strings.TrimSuffix(formula, `"`)
	}
	return strings.TrimPrefix(text, "'")
}

var (
	scientificNotation = regexp.MustCompile(`^\+?\d+([.,]\d+)?[eE][+-]?\d+$`)
	decimalNotation    = regexp.MustCompile(`^\d+[.,]0+$`)
)

// checkSpreadsheetDamage returns an error for a number that a spreadsheet has taken for a quantity
// and rewritten.
func checkSpreadsheetDamage(text string) error {
	text = strings.TrimSpace(text)
	if !strings.ContainsAny(text, "eE.,") {
		return nil // Most numbers are thus spared the regular expressions.
	}

	const advice = "format the column as text and enter the number again"
	if scientificNotation.MatchString(text) {
		return fmt.Errorf(
			"a spreadsheet turned the number into scientific notation (%s) and may have dropped digits; %s",
			text, advice)
	}
	if decimalNotation.MatchString(text) {
		return fmt.Errorf("a spreadsheet turned the number into a decimal (%s); %s", text, advice)
	}
	return nil
}
