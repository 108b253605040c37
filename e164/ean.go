package e164

import (
	"fmt"
	"strings"
)

const (
	eanDigits    = 13
	isbn10Digits = 10
	// isbn10Prefix goes in front of an old ISBN to make a bar code of it.
	isbn10Prefix = "978"
)

// parseEAN returns the digits of a bar code, or of the start of one. A whole one may be written as an
// old ISBN, and must have the right check digit.
func parseEAN(text string, want extent) (path string, err error) {
	symbols := symbolsOf(text)
	switch {
	case want == prefixOnly && symbols != "" && len(symbols) <= eanDigits && allDigits(symbols):
		return symbols, nil
	case want == wholeIdentifier && len(symbols) == eanDigits && allDigits(symbols):
		body, check := cutCheckDigit(symbols)
		return symbols, compareCheckDigit(text, check, eanCheckDigit(body))
	case want == wholeIdentifier && len(symbols) == isbn10Digits && allDigits(strings.TrimSuffix(symbols, "X")):
		body, check := cutCheckDigit(symbols)
		eanBody := isbn10Prefix + body
		return eanBody + string(eanCheckDigit(eanBody)), compareCheckDigit(text, check, isbn10CheckDigit(body))
	default:
		return "", notIdentifier(text,
			"an EAN or an ISBN has 13 digits, and an old ISBN has 10, of which the last may be X")
	}
}

func cutCheckDigit(symbols string) (body string, check byte) {
	last := len(symbols) - 1
	return symbols[:last], symbols[last]
}

// eanCheckDigit returns the digit that brings the sum of a bar code to a multiple of ten, when its
// digits count once and three times in turn.
func eanCheckDigit(body string) byte {
	weights := [2]int{1, 3}
	sum := 0
	for i := range len(body) {
		sum += weights[i%2] * int(body[i]-'0')
	}
	return decimalDigits[(10-sum%10)%10]
}

// isbn10CheckDigit returns the sum of each digit times its position, modulo 11, with X for ten.
func isbn10CheckDigit(body string) byte {
	const checkDigits = decimalDigits + "X"
	sum := 0
	for i := range len(body) {
		sum += (i + 1) * int(body[i]-'0')
	}
	return checkDigits[sum%len(checkDigits)]
}

func compareCheckDigit(text string, got, want byte) error {
	if got != want {
		return fmt.Errorf("%q: %w: it is %c, and the other digits call for %c", text, ErrCheckDigit, got, want)
	}
	return nil
}
