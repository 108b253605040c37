package rdata

import (
	"errors"
	"math"
	"slices"
	"strings"
)

// This file has the fields that name record types or ports.

// maxWindowBytes is the size of the bitmap for one window of 256 types.
const maxWindowBytes = 32

// setBit sets bit n of a bitmap, counting from the top of its first byte, and grows it as need be.
func setBit(bitmap []byte, n int) []byte {
	for len(bitmap) <= n/8 {
		bitmap = append(bitmap, 0)
	}
	bitmap[n/8] |= 0x80 >> (n % 8)
	return bitmap
}

// recordType takes the next word as a type. With takesNumber, it may be a plain number too.
func (p *Parser) recordType(takesNumber bool) (uint16, error) {
	text, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	if rrtype, ok := ParseType(text); ok {
		return rrtype, nil
	}
	if n, ok := decimal(text, math.MaxUint16); ok && takesNumber {
		return uint16(n), nil
	}
	return 0, p.invalid(text, "a record type")
}

func typeField(name string) field {
	parse := func(p *Parser) error {
		rrtype, err := p.recordType(true)
		p.append16(uint32(rrtype))
		return err
	}
	return field{name: name, parse: parse, measure: fixedLength(2)}
}

// typeBitmapField returns a list of types in any order, as in NSEC (RFC 4034, section 4.1.2).
func typeBitmapField() field {
	return field{name: "list of types", parse: parseTypeBitmap, measure: measureTypeBitmap}
}

func parseTypeBitmap(p *Parser) error {
	var types []uint16
	for p.more() {
		rrtype, err := p.recordType(false)
		if err != nil {
			return err
		}
		types = append(types, rrtype)
	}
	slices.Sort(types)

	for len(types) > 0 {
		window := types[0] >> 8
		var bitmap []byte
		for len(types) > 0 && types[0]>>8 == window {
			bitmap = setBit(bitmap, int(types[0]&0xff))
			types = types[1:]
		}
		p.out = append(p.out, byte(window), byte(len(bitmap)))
		p.out = append(p.out, bitmap...)
	}
	return nil
}

func measureTypeBitmap(data string, offset int) (int, error) {
	previousWindow := -1
	for rest := data[offset:]; rest != ""; {
		if len(rest) < 2 || len(rest) < 2+int(rest[1]) {
			return 0, ErrIncomplete
		}
		window := int(rest[0])
		bitmap := rest[2 : 2+int(rest[1])]
		switch {
		case window <= previousWindow:
			return 0, errors.New("its windows are out of order")
		case bitmap == "" || len(bitmap) > maxWindowBytes || strings.HasSuffix(bitmap, "\x00"):
			return 0, errors.New("a window has the wrong length")
		}
		previousWindow = window
		rest = rest[2+len(bitmap):]
	}
	return len(data) - offset, nil
}

// oldTypeBitmapField returns the list of types of NXT, which is one plain bitmap (RFC 2535, section 5.2).
func oldTypeBitmapField() field {
	const lastType = 127
	parse := func(p *Parser) error {
		var bitmap []byte
		for p.more() {
			text := p.peek()
			rrtype, err := p.recordType(true)
			if err != nil {
				return err
			}
			if rrtype == 0 || rrtype > lastType {
				return p.invalid(text, "a type from 1 to 127")
			}
			bitmap = setBit(bitmap, int(rrtype))
		}
		p.out = append(p.out, bitmap...)
		return nil
	}
	return field{name: "list of types", parse: parse, measure: restAtLeast(0)}
}
