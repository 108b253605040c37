package numbering

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/e164"
)

type kind uint8

const (
	exactNumber kind = iota
	block
	numberRange
)

// A pattern is the numbers that a row is for. Only a range has a high end.
type pattern struct {
	low, high key
	kind      kind
}

var (
	scientific = regexp.MustCompile(`^\+?\d+([.,]\d+)?[eE][+-]?\d+$`)
	decimal    = regexp.MustCompile(`^\d+[.,]0+$`)
)

// parsePattern also returns the number, if the pattern is a single one.
func parsePattern(text, region string) (pattern, e164.Number, error) {
	// The two ways to make a spreadsheet keep a number as text.
	if formula, ok := strings.CutPrefix(text, `="`); ok {
		text = strings.TrimSuffix(formula, `"`)
	}
	text = strings.TrimPrefix(text, "'")

	if prefix, ok := strings.CutSuffix(text, "*"); ok {
		// A prefix is too short to tell a national spelling by its numbering plan.
		if region != "" && !strings.Contains(prefix, "+") {
			return pattern{}, e164.Number{}, fmt.Errorf("the block %q must start with + and its country code", text)
		}
		n, err := parseNumber(prefix, "")
		return pattern{low: keyOf(n.Digits()), kind: block}, e164.Number{}, err
	}
	// Editors turn three dots into one character.
	if low, high, ok := strings.Cut(strings.ReplaceAll(text, "…", ".."), ".."); ok {
		p, err := parseRange(low, high, region)
		return p, e164.Number{}, err
	}
	n, err := parseNumber(text, region)
	return pattern{low: keyOf(n.Digits())}, n, err
}

func parseRange(lowText, highText, region string) (pattern, error) {
	low, err := parseNumber(lowText, region)
	if err != nil {
		return pattern{}, err
	}
	high, err := parseNumber(highText, region)
	switch {
	case err != nil:
		return pattern{}, err
	case len(low.Digits()) != len(high.Digits()):
		return pattern{}, fmt.Errorf("the ends of the range %s..%s differ in length", low, high)
	case low.Digits() > high.Digits():
		return pattern{}, fmt.Errorf("the range %s..%s ends before it starts", low, high)
	}
	return pattern{low: keyOf(low.Digits()), high: keyOf(high.Digits()), kind: numberRange}, nil
}

func parseNumber(text, region string) (e164.Number, error) {
	if text = strings.TrimSpace(text); strings.ContainsAny(text, "eE.,") {
		const advice = "format the column as text and enter the number again"
		if scientific.MatchString(text) {
			return e164.Number{}, fmt.Errorf("a spreadsheet turned the number into scientific notation (%s) and may have dropped digits; %s", text, advice)
		}
		if decimal.MatchString(text) {
			return e164.Number{}, fmt.Errorf("a spreadsheet turned the number into a decimal (%s); %s", text, advice)
		}
	}
	return e164.Parse(text, region)
}
