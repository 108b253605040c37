package rdata

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

var errBareSeconds = errors.New("after a unit, the last number of a time needs one too, such as s")

// Seconds is a span of time as a zone file has it.
type Seconds struct {
	Value uint32
	// Objection is why BIND would refuse the spelling, or nil.
	Objection error
}

// ParseSeconds reads a TTL or a timer of the SOA: a number, or numbers with the units w, d, h, m and s.
func ParseSeconds(text string) (Seconds, bool) {
	var (
		total     uint64
		objection error
	)
	for rest := text; rest != ""; {
		afterDigits := strings.TrimLeft(rest, "0123456789")
		count, ok := decimal(rest[:len(rest)-len(afterDigits)], math.MaxUint32)
		if !ok {
			return Seconds{}, false
		}

		unit := uint64(1)
		if afterDigits != "" {
			unit = secondsOfUnit(afterDigits[0])
			afterDigits = afterDigits[1:]
		} else if total > 0 {
			objection = errBareSeconds
		}
		total += uint64(count) * unit
		if unit == 0 || total > math.MaxUint32 {
			return Seconds{}, false
		}
		rest = afterDigits
	}
	return Seconds{Value: uint32(total), Objection: objection}, text != ""
}

// secondsOfUnit returns 0 for a letter that is no unit.
func secondsOfUnit(letter byte) uint64 {
	switch letter {
	case 'w', 'W':
		return 7 * 24 * 60 * 60
	case 'd', 'D':
		return 24 * 60 * 60
	case 'h', 'H':
		return 60 * 60
	case 'm', 'M':
		return 60
	case 's', 'S':
		return 1
	}
	return 0
}

func secondsField(name string) field {
	parse := func(p *Parser) error {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		seconds, ok := ParseSeconds(text)
		if !ok {
			return p.invalid(text, "a time, such as 3600 or 1h")
		}
		p.object(seconds.Objection)
		p.append32(seconds.Value)
		return nil
	}
	return field{name: name, parse: parse, measure: fixedLength(4)}
}

// timestampField returns a time of a signature: YYYYMMDDHHMMSS in UTC, or seconds since 1970 (RFC 4034,
// section 3.2). Unless takesSeconds is set, BIND knows only the first form.
func timestampField(name string, takesSeconds bool) field {
	const maxSecondsDigits = 10
	parse := func(p *Parser) error {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		seconds, ok := parseDate(text)
		if len(text) <= maxSecondsDigits {
			seconds, ok = decimal(text, math.MaxUint32)
			if !takesSeconds {
				p.object(errors.New("the times of a SIG record must be dates"))
			}
		}
		if !ok {
			return p.invalid(text, "a time of the form YYYYMMDDHHMMSS")
		}
		p.append32(seconds)
		return nil
	}
	return field{name: name, parse: parse, measure: fixedLength(4)}
}

// parseDate reads YYYYMMDDHHMMSS as seconds since 1970, which wrap around. It allows for a leap second.
func parseDate(text string) (uint32, bool) {
	const toTheMinute = "200601021504"
	if len(text) != len(toTheMinute)+2 || !isDigits(text) {
		return 0, false
	}
	minute, err := time.Parse(toTheMinute, text[:len(toTheMinute)])
	// Two digits are always a number.
	second, _ := strconv.Atoi(text[len(toTheMinute):])
	return uint32(minute.Unix() + int64(second)), err == nil && second <= 60
}
