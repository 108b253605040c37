package registrar

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// MaxText is the length of the longest name, contact or reason, in characters.
const MaxText = 200

// CheckText returns an error unless a text fits on one line of the history. The error calls the text
// by the given noun.
func CheckText(noun, text string) error {
	isOneLine := utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
	if !isOneLine || utf8.RuneCountInString(text) > MaxText {
		return Errorf(Invalid, "the %s must be one line of at most %d characters", noun, MaxText)
	}
	return nil
}

// ParseSubject reads a number or a block as numplan.ParseSubject does, but fails with an *Error.
func ParseSubject(text, region string) (numplan.Subject, error) {
	s, err := numplan.ParseSubject(text, region)
	if err != nil {
		return numplan.Subject{}, invalid(err)
	}
	return s, nil
}

// ParsePrefix reads a block, with or without its star. An empty text gives the zero value.
func ParsePrefix(text string) (numplan.Subject, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return numplan.Subject{}, nil
	}
	s, err := numplan.ParseBlock(text)
	if err != nil {
		return numplan.Subject{}, invalid(err)
	}
	return s, nil
}

// ParseSerial reads the serial of a zone.
func ParseSerial(text string) (uint32, error) {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0, Errorf(Invalid, "%q is not a serial", text)
	}
	return uint32(n), nil
}

func formatSerial(serial uint32) string {
	return strconv.FormatUint(uint64(serial), 10)
}

// parseName reads a name in the zone as a zone file would, except that a name which ends with the
// zone's own is absolute even without its final dot, and that an international name gets its xn-- form.
func (z *Zone) parseName(text string) (zone.Name, error) {
	if text == "@" {
		return z.Origin, nil
	}
	text, err := toASCII(text)
	if err != nil {
		return "", invalid(err)
	}
	name, err := zone.ParseName(text)
	if err == nil && !dns.IsFqdn(text) && !name.Within(z.Origin) {
		name, err = zone.ParseName(text + "." + z.Origin.String())
	}
	if err != nil {
		return "", invalid(err)
	}
	if !name.Within(z.Origin) {
		return "", Errorf(Outside, "%s is outside the zone %s", name, z.ID)
	}
	return name, nil
}

// parseType reads the mnemonic of a record type, or TYPE and its number.
func parseType(text string) (uint16, error) {
	rrtype, ok := rdata.ParseType(text)
	if !ok {
		return 0, Errorf(Invalid, "%q is not a type of record", text)
	}
	return rrtype, nil
}
