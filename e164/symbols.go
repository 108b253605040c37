package e164

import (
	"strings"
	"unicode"
)

const (
	decimalDigits = "0123456789"
	// alphanumerics has the characters that a label can stand for. The label is the character's index.
	alphanumerics = decimalDigits + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

func isDigit(c rune) bool {
	return '0' <= c && c <= '9'
}

// allDigits reports whether a text has nothing but digits. That holds for the empty text too.
func allDigits(text string) bool {
	return strings.Trim(text, decimalDigits) == ""
}

// isSeparator reports whether a character only groups the others in an identifier. That includes all
// dashes, and the invisible marks that come along when a number is copied from a document.
func isSeparator(c rune) bool {
	if '0' <= c && c <= 'z' {
		return false // The commonest characters are thus spared the tables of Unicode.
	}
	const minusSign = "\u2212"
	return strings.ContainsRune(" -./()"+minusSign, c) || unicode.IsSpace(c) || unicode.In(c, unicode.Pd, unicode.Cf)
}

// symbolsOf returns a text without its separators, and with its ASCII letters in upper case.
func symbolsOf(text string) string {
	return strings.Map(func(c rune) rune {
		switch {
		case 'a' <= c && c <= 'z':
			return c - 'a' + 'A'
		case isSeparator(c):
			return -1
		default:
			return c
		}
	}, text)
}
