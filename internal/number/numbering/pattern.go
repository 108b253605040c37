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

// parsePattern also returns the identifier at the pattern's low end.
func (s Source) parsePattern(text string) (pattern, e164.Identifier, error) {
	// The two ways to make a spreadsheet keep a number as text.
	if formula, ok := strings.CutPrefix(text, `="`); ok {
		text = strings.TrimSuffix(formula, `"`)
	}
	text = strings.TrimPrefix(text, "'")
	space, region := s.Space, s.Region
	if named, rest, ok := e164.CutScheme(text); ok {
		space, text = named, rest
	}

	prefix, isBlock := strings.CutSuffix(text, "*")
	if space == e164.ISN { // whose star comes after the subscriber's digits
		prefix = strings.Replace(text, "**", "*", 1)
		isBlock = prefix != text
	}
	if isBlock {
		// A prefix is too short to tell a national spelling by its numbering plan.
		if region != "" && space <= e164.Infrastructure && !strings.Contains(prefix, "+") {
			return pattern{}, e164.Identifier{}, fmt.Errorf("the block %q must start with + and its country code", text)
		}
		if err := checkSpreadsheet(prefix); err != nil {
			return pattern{}, e164.Identifier{}, err
		}
		id, err := space.ParsePrefix(prefix)
		return pattern{low: keyOf(id), kind: block}, id, err
	}
	// Editors turn three dots into one character.
	if low, high, ok := strings.Cut(strings.ReplaceAll(text, "…", ".."), ".."); ok {
		return parseRange(space, low, high, region)
	}
	id, err := parseOne(space, text, region)
	return pattern{low: keyOf(id)}, id, err
}

func parseRange(space e164.Space, lowText, highText, region string) (p pattern, low e164.Identifier, err error) {
	if space >= rangeSpaces {
		return p, low, fmt.Errorf("the space %s has blocks, but no ranges", space)
	}
	low, err = parseOne(space, lowText, region)
	if err != nil {
		return p, low, err
	}
	if named, rest, ok := e164.CutScheme(highText); ok && named == space {
		highText = rest
	}
	high, err := parseOne(space, highText, region)
	switch {
	case err != nil:
	case len(low.Path()) != len(high.Path()):
		err = fmt.Errorf("the ends of the range %s..%s differ in length", low, high)
	case low.Path() > high.Path():
		err = fmt.Errorf("the range %s..%s ends before it starts", low, high)
	}
	return pattern{low: keyOf(low), high: keyOf(high), kind: numberRange}, low, err
}

func parseOne(space e164.Space, text, region string) (e164.Identifier, error) {
	if err := checkSpreadsheet(text); err != nil {
		return e164.Identifier{}, err
	}
	return space.Parse(strings.TrimSpace(text), region)
}

func checkSpreadsheet(text string) error {
	text = strings.TrimSpace(text)
	if strings.ContainsAny(text, "eE.,") {
		const advice = "format the column as text and enter the number again"
		if scientific.MatchString(text) {
			return fmt.Errorf("a spreadsheet turned the number into scientific notation (%s) and may have dropped digits; %s", text, advice)
		}
		if decimal.MatchString(text) {
			return fmt.Errorf("a spreadsheet turned the number into a decimal (%s); %s", text, advice)
		}
	}
	return nil
}
