package numplan

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// TrimCell returns the text that a cell stands for. It removes the white space around it, the invisible
// formatting characters that come along when it is copied from a document, and the formula ="text" with
// which programs make a spreadsheet keep a number as it is.
func TrimCell(text string) string {
	if !utf8.ValidString(text) {
		text = withPlainSpaces(text)
	}
	text = strings.TrimFunc(text, func(c rune) bool {
		return unicode.IsSpace(c) || (c > unicode.MaxASCII && unicode.Is(unicode.Cf, c))
	})
	if formula, ok := strings.CutPrefix(text, `="`); ok && strings.HasSuffix(formula, `"`) {
		return strings.TrimSpace(strings.TrimSuffix(formula, `"`))
	}
	return text
}

// withPlainSpaces replaces the no-break space of the code pages of Windows and ISO 8859, which all have
// the same byte for it.
func withPlainSpaces(text string) string {
	const noBreakSpace = 0xa0
	plain := []byte(text)
	for i, c := range text {
		if c == utf8.RuneError && text[i] == noBreakSpace {
			plain[i] = ' '
		}
	}
	return string(plain)
}

var (
	scientificNotation = regexp.MustCompile(`^\+?\d+([.,]\d+)?[eE][+-]?\d+$`)
	decimalNotation    = regexp.MustCompile(`^\d+[.,]0+$`)
)

// CheckSpreadsheetDamage returns an error for a number that a spreadsheet has taken for a quantity
// and rewritten.
func CheckSpreadsheetDamage(text string) error {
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
