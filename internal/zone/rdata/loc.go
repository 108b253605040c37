package rdata

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// This file has the data of LOC (RFC 1876), which is written as
//
//	D [M [S]] N|S  D [M [S]] E|W  ALTITUDE[m]  [SIZE[m] [HORIZONTAL[m] [VERTICAL[m]]]]

const (
	locationBytes = 16

	// Angles are in thousandths of a second of arc, counted from this value for 0 degrees.
	equator          = 1 << 31
	thousandthsInDeg = 60 * 60 * 1000
	// The altitude is in centimetres, counted from this depth.
	lowestAltitude = 100_000_00
	// maxPrecision is the most centimetres that the size and the two precisions can be.
	maxPrecision = 90_000_000_00
)

// defaultPrecisions is a size of 1 m, and precisions of 10 km and 10 m, each as a digit and a power of ten.
var defaultPrecisions = [3]byte{0x12, 0x16, 0x13}

func locationField() field {
	measure := func(data string, offset int) (int, error) {
		// Nothing is known of later versions, not even their length.
		if offset < len(data) && data[offset] != 0 {
			return len(data) - offset, nil
		}
		return locationBytes, nil
	}
	return field{name: "location", parse: parseLocation, measure: measure}
}

func parseLocation(p *Parser) error {
	p.field = "latitude"
	latitude, err := p.angle(90, "N", "S")
	if err != nil {
		return err
	}
	p.field = "longitude"
	longitude, err := p.angle(180, "E", "W")
	if err != nil {
		return err
	}
	p.field = "altitude"
	altitude, err := p.centimetres(-lowestAltitude, math.MaxUint32-lowestAltitude)
	if err != nil {
		return err
	}

	p.field = "size or precision"
	precisions := defaultPrecisions
	for i := 0; i < len(precisions) && p.more(); i++ {
		length, err := p.centimetres(0, maxPrecision+99)
		if err != nil {
			return err
		}
		precisions[i] = encodePrecision(length)
	}

	const version = 0
	p.append8(version)
	p.out = append(p.out, precisions[:]...)
	p.append32(latitude)
	p.append32(longitude)
	p.append32(uint32(altitude + lowestAltitude))
	return nil
}

// angle takes degrees, perhaps minutes and seconds, and then the letter of a hemisphere.
func (p *Parser) angle(maxDegrees uint32, positive, negative string) (uint32, error) {
	atHemisphere := func() bool {
		return strings.EqualFold(p.peek(), positive) || strings.EqualFold(p.peek(), negative)
	}
	degrees, err := p.number(maxDegrees)
	if err != nil {
		return 0, err
	}
	var minutes, thousandths uint32
	if !atHemisphere() {
		minutes, err = p.number(59)
		if err != nil {
			return 0, err
		}
	}
	if !atHemisphere() {
		thousandths, err = p.arcSeconds()
		if err != nil {
			return 0, err
		}
	}
	total := (degrees*60+minutes)*60*1000 + thousandths
	if total > maxDegrees*thousandthsInDeg {
		return 0, fmt.Errorf("the %s is over %d degrees", p.field, maxDegrees)
	}

	hemisphere, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	if hemisphere != strings.ToUpper(hemisphere) {
		p.object(errors.New("the letters of the hemispheres must be capitals"))
	}
	switch strings.ToUpper(hemisphere) {
	case positive:
		return equator + total, nil
	case negative:
		return equator - total, nil
	}
	return 0, fmt.Errorf("the %s ends with %q, and not with %s or %s", p.field, hemisphere, positive, negative)
}

// arcSeconds takes the seconds of an angle, and returns them in thousandths.
func (p *Parser) arcSeconds() (uint32, error) {
	text, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	thousandths, ok := p.fixedPoint(text, 3)
	if !ok || thousandths < 0 || thousandths >= 60*1000 {
		return 0, p.invalid(text, "a number of seconds from 0 to 59.999")
	}
	return uint32(thousandths), nil
}

// centimetres takes a length in metres, which may end with m.
func (p *Parser) centimetres(least, most int64) (int64, error) {
	text, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	metres, hasCapital := strings.CutSuffix(text, "M")
	if hasCapital {
		p.object(errors.New("the m of metres must be in lower case"))
	} else {
		metres = strings.TrimSuffix(text, "m")
	}
	length, ok := p.fixedPoint(metres, 2)
	if !ok || length < least || length > most {
		return 0, p.invalid(text, fmt.Sprintf("a length from %d to %d metres", least/100, most/100))
	}
	return length, nil
}

// fixedPoint reads a decimal number, which may have a sign, and returns it in units of its last decimal
// place. It drops any further places.
func (p *Parser) fixedPoint(text string, places int) (int64, bool) {
	digits, isNegative := strings.CutPrefix(text, "-")
	if !isNegative {
		digits = strings.TrimPrefix(text, "+")
	}
	whole, fraction, _ := strings.Cut(digits, ".")
	if !isDigits(whole + fraction) {
		return 0, false
	}
	if len(fraction) > places {
		p.object(fmt.Errorf("the %s may have at most %d decimal places", p.field, places))
	}

	units, ok := decimal("0"+whole, math.MaxUint32)
	value := int64(units)
	for i := range places {
		value *= 10
		if i < len(fraction) {
			value += int64(fraction[i] - '0')
		}
	}
	if isNegative {
		return -value, ok
	}
	return value, ok
}

// encodePrecision returns the first digit of a length, and its power of ten, in one byte.
func encodePrecision(centimetres int64) byte {
	var exponent byte
	for centimetres >= 10 {
		centimetres /= 10
		exponent++
	}
	return byte(centimetres)<<4 | exponent
}

func objectToLocation(data string) error {
	if data[0] != 0 {
		return nil
	}
	for _, precision := range []byte(data[1:4]) {
		digit := precision >> 4
		exponent := precision & 0xf
		if digit > 9 || exponent > 9 || digit == 0 && exponent != 0 {
			return errors.New("a size or precision is out of range")
		}
	}
	isWithin := func(offset int, maxDegrees int64) bool {
		angle := int64(binary.BigEndian.Uint32([]byte(data[offset:]))) - equator
		return max(angle, -angle) <= maxDegrees*thousandthsInDeg
	}
	if !isWithin(4, 90) || !isWithin(8, 180) {
		return errors.New("the latitude or the longitude is out of range")
	}
	return nil
}
