package e164

import (
	"fmt"
	"strings"

	"github.com/nyaruka/phonenumbers"
)

// maxWrittenDigits is the most digits that a written number can have, with the longest prefixes for
// dialling abroad.
const maxWrittenDigits = MaxDigits + 7

// optionalTrunkPrefix is how a number such as +44 (0)20 7946 0000 shows the digit that is dialled only
// inside its country.
const optionalTrunkPrefix = "(0)"

// CheckRegion returns an error unless region is a two-letter code (ISO 3166-1, in any case) with a
// known numbering plan.
func CheckRegion(region string) error {
	if !phonenumbers.GetSupportedRegions()[strings.ToUpper(region)] {
		return fmt.Errorf("%q is not the two-letter code of a region with a numbering plan, such as CZ or KR", region)
	}
	return nil
}

// Parse reads a number made of digits, spaces, dashes, dots, slashes and brackets. It does not check
// that the number is in use, or complete.
//
// With a leading plus sign, or if region is "", the digits start with a country code. Otherwise they are
// read as dialled in that region, unless only the international reading fits a numbering plan.
func Parse(text, region string) (Number, error) {
	digits, hasPlus, err := scanDigits(text)
	if err != nil {
		return Number{}, err
	}
	if region != "" && !hasPlus {
		if err := CheckRegion(region); err != nil {
			return Number{}, err
		}
		digits = toInternational(digits, strings.ToUpper(region))
	}

	if len(digits) > MaxDigits {
		return Number{}, tooManyDigits(text)
	}
	if digits[0] == '0' {
		return Number{}, notNumber(text,
			"no country code starts with 0; write it with + and its country code, or set a region")
	}
	return Number{digits: digits}, nil
}

func tooManyDigits(text string) error {
	return notNumber(text, fmt.Sprintf("it has more than %d digits", MaxDigits))
}

// scanDigits returns the digits of a written number, of which there is at least one, and whether a plus
// sign comes before them.
func scanDigits(text string) (digits string, hasPlus bool, err error) {
	var buf [maxWrittenDigits]byte
	found := buf[:0]
	skipUntil := 0
	for i, c := range text {
		if i < skipUntil {
			continue
		}
		switch {
		case isDigit(c):
			if len(found) == maxWrittenDigits {
				return "", false, tooManyDigits(text)
			}
			found = append(found, byte(c))
		case c == '+' && !hasPlus && len(found) == 0:
			hasPlus = true
		case hasPlus && len(found) > 0 && strings.HasPrefix(text[i:], optionalTrunkPrefix):
			skipUntil = i + len(optionalTrunkPrefix)
		case !isSeparator(c):
			return "", false, notNumber(text, fmt.Sprintf("it contains %q", c))
		}
	}
	if len(found) == 0 {
		return "", false, notNumber(text, "it has no digits")
	}
	return string(found), hasPlus, nil
}

// toInternational returns the international form of digits that are dialled in a region. Digits that
// seem to start with a country code already stay as they are.
func toInternational(digits, region string) string {
	national, err := phonenumbers.Parse(digits, region)
	if err != nil || seemsInternational(digits, national, region) {
		return digits
	}
	if hasForeignPrefix(digits, national, region) {
		return withoutExitCode(digits)
	}
	return strings.TrimPrefix(phonenumbers.Format(national, phonenumbers.E164), "+")
}

// hasForeignPrefix reports whether digits start with a zero that means nothing in a region, so that the
// national number which they have been parsed as is not what was meant.
func hasForeignPrefix(digits string, national *phonenumbers.PhoneNumber, region string) bool {
	isDomestic := int(national.GetCountryCode()) == phonenumbers.GetCountryCodeForRegion(region)
	if digits[0] != '0' || !isDomestic || phonenumbers.IsValidNumber(national) {
		return false
	}
	// In a few countries, such as Italy, a number keeps its zero after the country code.
	keepsZeros := phonenumbers.GetExampleNumber(region).GetItalianLeadingZero()
	hasStrayZero := national.GetItalianLeadingZero() && !keepsZeros
	isTooLong := phonenumbers.IsPossibleNumberWithReason(national) == phonenumbers.TOO_LONG
	return hasStrayZero || (isTooLong && withoutExitCode(digits) != digits)
}

// withoutExitCode removes one of the two common prefixes for dialling abroad, if a valid number follows it.
func withoutExitCode(digits string) string {
	for _, code := range []string{"00", "011"} {
		rest, hasCode := strings.CutPrefix(digits, code)
		number, err := phonenumbers.Parse("+"+rest, "")
		if hasCode && err == nil && phonenumbers.IsValidNumber(number) {
			return rest
		}
	}
	return digits
}

// seemsInternational reports whether digits are more likely to start with a country code than to be the
// national number that they have been parsed as. That is so if the national number is invalid, and
// either has an impossible length or is beaten by a valid international one.
func seemsInternational(digits string, national *phonenumbers.PhoneNumber, region string) bool {
	if digits[0] == '0' || phonenumbers.IsValidNumber(national) {
		return false
	}
	international, err := phonenumbers.Parse("+"+digits, region)
	if err == nil && phonenumbers.IsValidNumber(international) {
		return true
	}
	return phonenumbers.IsPossibleNumberWithReason(national) != phonenumbers.IS_POSSIBLE
}
