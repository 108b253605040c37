package e164

import (
	"fmt"
	"strconv"
	"strings"
)

// parsePlate returns the letters and digits of a vehicle's country sign and plate, or of their start.
func parsePlate(text string, want extent) (path string, err error) {
	symbols := symbolsOf(text)
	startsWithLetter := symbols != "" && !isDigit(rune(symbols[0]))
	isTooShort := want == wholeIdentifier && len(symbols) == 1
	switch {
	case strings.Trim(symbols, alphanumerics) != "":
		return "", notIdentifier(text, "a plate has only the letters A to Z, digits, spaces and dashes")
	case !startsWithLetter || isTooShort:
		return "", notIdentifier(text, "a plate starts with its country sign, as in CZ 4S7 5411")
	case len(symbols) > MaxPath:
		return "", notIdentifier(text, fmt.Sprintf("it has more than %d characters", MaxPath))
	default:
		return symbols, nil
	}
}

// plateName returns the name of a plate below a suffix that has no final dot. Each character is a label,
// the last first, and the letters are the numbers from 10 to 35.
func plateName(path, suffix string) string {
	name := ""
	if suffix != "" {
		name = suffix + "."
	}
	for i := range len(path) {
		label := strconv.Itoa(strings.IndexByte(alphanumerics, path[i]))
		name = label + "." + name
	}
	return name
}
