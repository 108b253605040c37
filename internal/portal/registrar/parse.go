package registrar

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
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
	if !strings.Contains(text, "*") {
		text += "*"
	}
	s, err := ParseSubject(text, "")
	if err != nil {
		return numplan.Subject{}, err
	}
	s.Block = true // The one star of an ISN has not made it a block.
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
// zone's own is absolute even without its final dot.
func (z *Zone) parseName(text string) (zone.Name, error) {
	if text == "@" {
		return z.Origin, nil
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
	if rrtype, ok := dns.StringToType[strings.ToUpper(text)]; ok {
		return rrtype, nil
	}
	const emptyRDATA = `\# 0`
	if rr, err := parseRDATA(zone.Root, text, emptyRDATA); err == nil {
		return rr.Header().Rrtype, nil
	}
	return 0, Errorf(Invalid, "%q is not a type of record", text)
}

// parseRDATA reads the data of one record, as a zone file with an origin has it. No argument can make
// it read a second line, and so neither a directive nor another file.
func parseRDATA(origin zone.Name, rrtype, data string) (dns.RR, error) {
	hasLineBreak := strings.ContainsAny(rrtype+data, "\r\n")
	if hasLineBreak || strings.ContainsAny(rrtype, " \t") || strings.TrimSpace(data) == "" {
		return nil, errors.New("the data of a record is one line")
	}
	line := "@ 0 IN " + rrtype + " " + data + "\n"
	parser := dns.NewZoneParser(strings.NewReader(line), origin.String(), "")
	rr, ok := parser.Next()
	if !ok {
		return nil, cmp.Or(parser.Err(), errors.New("there is no record"))
	}
	return rr, nil
}
