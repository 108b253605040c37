package e164

import (
	"slices"
	"strings"
)

// branchLabel parts the carriers' branch of the tree from the users' (RFC 5527).
const branchLabel = "i"

func parseInfrastructure(text, region string) (path string, err error) {
	digits, err := parsePhone(text, region)
	if err != nil {
		return "", err
	}
	if len(digits) < branchPosition(digits) {
		return "", notNumber(text, "it ends before the carriers' branch")
	}
	return digits, nil
}

// infrastructureName returns the name of a number in the carriers' branch, such as 2.1.i.0.2.4.e164.arpa.
// for +42012. Digits that end above the branch have their ordinary name.
func infrastructureName(digits, suffix string) string {
	position := branchPosition(digits)
	if len(digits) < position {
		return nameOfDigits(digits, suffix)
	}
	branch := branchLabel + "." + nameOfDigits(digits[:position], suffix)
	return nameOfDigits(digits[position:], branch)
}

// branchPosition returns how many digits of a number come before the branch label: those of the country
// code and, under a code that is shared, those of the network (RFC 5527, section 5).
func branchPosition(digits string) int {
	padded := digits + "0000"
	firstTwo := padded[:2]
	firstThree := padded[:3]
	switch {
	case padded[0] == '1' || padded[0] == '7':
		return 1
	case firstThree == "388" || firstThree == "881":
		return 4
	case firstThree == "878" || firstThree == "882":
		return 5
	case firstThree == "883" && padded[3] < '5':
		return 6
	case firstThree == "883":
		return 7
	case slices.Contains(twoDigitCountryCodes, firstTwo):
		return 2
	default:
		return 3
	}
}

var twoDigitCountryCodes = strings.Fields(`
	20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54
	55 56 57 58 60 61 62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98`)
