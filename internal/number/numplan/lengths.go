package numplan

import (
	"fmt"
	"hash/crc32"
	"strconv"
	"sync"

	"github.com/nyaruka/phonenumbers"

	"github.com/waypost-dns/waypost/e164"
)

// maxCountryCodeDigits is the length of the longest country code.
const maxCountryCodeDigits = 3

// lengthsByCountry has, for each country code, bit n set if a number of that country can have n digits
// after the code. It agrees with libphonenumber's test of a possible number, which takes too long to be
// run for every name of a zone.
var lengthsByCountry = sync.OnceValue(func() map[string]uint32 {
	collection, err := phonenumbers.MetadataCollection()
	if err != nil {
		panic(err) // The data is a part of the program.
	}
	lengths := make(map[string]uint32)
	for _, region := range collection.GetMetadata() {
		code := int(region.GetCountryCode())
		if region.GetId() != phonenumbers.GetRegionCodeForCountryCode(code) {
			continue // Of the regions that share a code, the main one speaks for all.
		}
		for _, length := range region.GetGeneralDesc().GetPossibleLength() {
			lengths[strconv.Itoa(code)] |= 1 << length
		}
	}
	return lengths
})

// IsPossible reports whether digits are a country code and then as many more as a number of that country
// can have.
func IsPossible(digits string) bool {
	for n := 1; n <= min(len(digits), maxCountryCodeDigits); n++ {
		if lengths, isCode := lengthsByCountry()[digits[:n]]; isCode {
			return lengths&(1<<(len(digits)-n)) != 0
		}
	}
	return false
}

// LengthsChecksum returns a number that changes whenever a new release changes what IsPossible says.
var LengthsChecksum = sync.OnceValue(func() uint32 {
	return crc32.ChecksumIEEE(fmt.Append(nil, lengthsByCountry()))
})

// isValid reports whether digits are a number of a range that its country has opened. It is slow.
func isValid(digits string) bool {
	number, err := phonenumbers.Parse("+"+digits, "")
	return err == nil && phonenumbers.IsValidNumber(number)
}

// MayStartLonger reports whether other phone numbers can start with all the digits of this one.
func MayStartLonger(digits string) bool {
	// Of a range that its country has not opened, only the lengths are known.
	isKnown := isValid(digits)
	for longer := digits + "1"; len(longer) <= e164.MaxDigits; longer += "1" {
		if IsPossible(longer) && (!isKnown || isValid(longer)) {
			return true
		}
	}
	return false
}

// RegionOf returns the country in which a phone number or a prefix lies, or "" if that is not known.
func RegionOf(digits string) string {
	if number, err := phonenumbers.Parse("+"+digits, ""); err == nil && phonenumbers.IsValidNumber(number) {
		return knownRegion(phonenumbers.GetRegionCodeForNumber(number))
	}
	for n := 1; n <= min(len(digits), maxCountryCodeDigits); n++ {
		if _, isCode := lengthsByCountry()[digits[:n]]; isCode {
			code, _ := strconv.Atoi(digits[:n])
			return knownRegion(phonenumbers.GetRegionCodeForCountryCode(code))
		}
	}
	return ""
}

// knownRegion returns "" for the library's region of the codes that belong to no country, such as +800.
func knownRegion(region string) string {
	if e164.CheckRegion(region) != nil {
		return ""
	}
	return region
}
