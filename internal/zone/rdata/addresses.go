package rdata

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
)

// This file has the fields of the rarer kinds of address.

// These are the kinds of gateway in IPSECKEY (RFC 4025), and of relay in AMTRELAY (RFC 8777).
const (
	gatewayNone = iota
	gatewayIPv4
	gatewayIPv6
	gatewayName

	// The kind is in the second byte of both types. In AMTRELAY, the top bit of that is a flag.
	gatewayKindOffset = 1
	discoveryOptional = 0x80
)

func gatewayField() field {
	parse := func(p *Parser) error { return p.parseGateway(p.out[gatewayKindOffset]) }
	measure := func(data string, offset int) (int, error) {
		return measureGateway(data[gatewayKindOffset], data, offset)
	}
	return field{name: "gateway", parse: parse, measure: measure}
}

func (p *Parser) parseGateway(kind byte) error {
	switch kind {
	case gatewayNone:
		text, err := p.bareWord()
		if err == nil && text != "." {
			return p.invalid(text, `".", which the type 0 needs`)
		}
		return err
	case gatewayIPv4:
		return parseIPv4(p)
	case gatewayIPv6:
		return parseIPv6(p)
	case gatewayName:
		return parseName(p)
	}
	return fmt.Errorf("the %s type %d is not from 0 to 3", p.field, kind)
}

func measureGateway(kind byte, data string, offset int) (int, error) {
	switch kind {
	case gatewayNone:
		return 0, nil
	case gatewayIPv4:
		return ipv4Bytes, nil
	case gatewayIPv6:
		return ipv6Bytes, nil
	case gatewayName:
		return measureName(data, offset)
	}
	return 0, fmt.Errorf("its type %d is not from 0 to 3", kind)
}

// relayKindField returns the byte of AMTRELAY that is written as two numbers: a flag, and the kind of relay.
func relayKindField() field {
	parse := func(p *Parser) error {
		flag, err := p.number(1)
		if err != nil {
			return err
		}
		p.field = "relay type"
		kind, err := p.number(discoveryOptional - 1)
		p.append8(flag*discoveryOptional | kind)
		return err
	}
	return field{name: "discovery flag", parse: parse, measure: fixedLength(1)}
}

func relayField() field {
	parse := func(p *Parser) error { return p.parseGateway(p.out[gatewayKindOffset] &^ discoveryOptional) }
	measure := func(data string, offset int) (int, error) {
		kind := data[gatewayKindOffset] &^ discoveryOptional
		if kind > gatewayName {
			return len(data) - offset, nil
		}
		return measureGateway(kind, data, offset)
	}
	return field{name: "relay", parse: parse, measure: measure}
}

// These belong to the items of APL (RFC 3123).
const (
	familyIPv4 = 1
	familyIPv6 = 2

	// An item starts with its family, its prefix length, and a byte with a flag and its address's length.
	prefixHeaderBytes = 4
	prefixNegated     = 0x80
)

// addressBytesOf returns the size of a family's addresses, or 0 for a family that is not known.
func addressBytesOf(family int) int {
	switch family {
	case familyIPv4:
		return ipv4Bytes
	case familyIPv6:
		return ipv6Bytes
	}
	return 0
}

// prefixField returns one item of APL, as in !1:192.0.2.0/24.
func prefixField() field {
	return field{name: "prefix", parse: parsePrefix, measure: measurePrefix}
}

func parsePrefix(p *Parser) error {
	text, err := p.bareWord()
	if err != nil {
		return err
	}
	item, isNegated := strings.CutPrefix(text, "!")
	familyText, network, _ := strings.Cut(item, ":")
	address, bitsText, _ := strings.Cut(network, "/")
	family, _ := decimal(familyText, math.MaxUint16)
	size := addressBytesOf(int(family))
	bits, ok := decimal(bitsText, uint32(8*size))
	if size == 0 || !ok {
		return p.invalid(text, "of the form 1:192.0.2.0/24 or !2:2001:db8::/32")
	}

	p.append16(family)
	p.append8(bits)
	p.append8(0)
	start := len(p.out)
	if err := p.appendAddress(address, size); err != nil {
		return err
	}
	// The zeros at the end of the address are left out.
	for len(p.out) > start && p.out[len(p.out)-1] == 0 {
		p.out = p.out[:len(p.out)-1]
	}
	p.out[start-1] = byte(len(p.out) - start)
	if isNegated {
		p.out[start-1] |= prefixNegated
	}
	return nil
}

func measurePrefix(data string, offset int) (int, error) {
	if len(data)-offset < prefixHeaderBytes {
		return 0, ErrIncomplete
	}
	size := addressBytesOf(uint16At(data, offset))
	bits := int(data[offset+2])
	addressLength := int(data[offset+3] &^ prefixNegated)
	length := prefixHeaderBytes + addressLength
	switch {
	case offset+length > len(data):
		return 0, ErrIncomplete
	case size > 0 && (bits > 8*size || addressLength > size):
		return 0, errors.New("it is too long for its family")
	case addressLength > 0 && data[offset+length-1] == 0:
		return 0, errors.New("its address ends with a zero")
	}
	return length, nil
}

// a6Field returns all the data of A6 (RFC 2874): a prefix length, the address's bits after that, and the
// name that has the prefix. Either of the last two is left out if it would have no bits.
func a6Field() field {
	return field{name: "prefix length", parse: parseA6, measure: measureA6}
}

const ipv6Bits = 8 * ipv6Bytes

func parseA6(p *Parser) error {
	prefixBits, err := p.number(ipv6Bits)
	if err != nil {
		return err
	}
	p.append8(prefixBits)
	if prefixBits < ipv6Bits {
		p.field = "address"
		start := len(p.out)
		if err := parseIPv6(p); err != nil {
			return err
		}
		p.out = append(p.out[:start], p.out[start+int(prefixBits/8):]...)
		p.out[start] &= 0xff >> (prefixBits % 8)
	}
	if prefixBits == 0 {
		return nil
	}
	p.field = "prefix name"
	return parseName(p)
}

func measureA6(data string, offset int) (int, error) {
	if offset >= len(data) {
		return 0, ErrIncomplete
	}
	prefixBits := int(data[offset])
	if prefixBits > ipv6Bits {
		return 0, fmt.Errorf("it is over %d", ipv6Bits)
	}
	length := 1 + ipv6Bytes - prefixBits/8
	if prefixBits == 0 || offset+length > len(data) {
		return length, nil
	}
	if prefixBits < ipv6Bits && data[offset+1]&^(0xff>>(prefixBits%8)) != 0 {
		return 0, errors.New("the address has bits within it")
	}
	nameLength, err := measureName(data, offset+length)
	return length + nameLength, err
}

// nsapField returns an OSI address: 0x and hexadecimal digits, with dots anywhere (RFC 1706).
func nsapField() field {
	parse := func(p *Parser) error {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		digits, ok := strings.CutPrefix(strings.ToLower(text), "0x")
		digits = strings.ReplaceAll(digits, ".", "")
		if !ok || digits == "" || !p.appendHex(digits) {
			return p.invalid(text, "0x and pairs of hexadecimal digits")
		}
		return nil
	}
	return field{name: "address", parse: parse, measure: restAtLeast(1)}
}

// These are the formats of an ATM address, which its first byte gives.
const (
	atmEndSystem = 0
	atmE164      = 1
)

// atmField returns an ATM address: hexadecimal digits, or a plus sign and decimal ones. Single dots may
// stand between the digits.
func atmField() field {
	return field{name: "address", parse: parseATM, measure: measureATM}
}

func parseATM(p *Parser) error {
	text, err := p.bareWord()
	if err != nil {
		return err
	}
	dotted, isE164 := strings.CutPrefix(text, "+")
	digits := strings.ReplaceAll(dotted, ".", "")
	ok := !strings.Contains("."+dotted+".", "..")
	if isE164 {
		p.append8(atmE164)
		p.out = append(p.out, digits...)
		ok = ok && isDigits(digits)
	} else {
		p.append8(atmEndSystem)
		ok = ok && p.appendHex(digits)
	}
	if !ok {
		return p.invalid(text, "pairs of hexadecimal digits, or + and decimal ones")
	}
	return nil
}

func measureATM(data string, offset int) (int, error) {
	address := data[offset:]
	if len(address) < 2 {
		return 0, ErrIncomplete
	}
	if address[0] == atmE164 && !isDigits(address[1:]) {
		return 0, errors.New("it must have only digits")
	}
	return len(address), nil
}

// hostIdentityField returns the start of HIP (RFC 8005). It is written as an algorithm, a tag and a key,
// and stored with the lengths of the last two in front.
func hostIdentityField() field {
	return field{name: "algorithm", parse: parseHostIdentity, measure: measureHostIdentity}
}

const hostIdentityHeaderBytes = 4

func parseHostIdentity(p *Parser) error {
	algorithm, err := p.number(math.MaxUint8)
	if err != nil {
		return err
	}
	p.out = append(p.out, 0, byte(algorithm), 0, 0)

	p.field = "host identity tag"
	if err := parseHexWord(p); err != nil {
		return err
	}
	tagLength := len(p.out) - hostIdentityHeaderBytes
	if tagLength > math.MaxUint8 {
		return fmt.Errorf("the %s is longer than %d bytes", p.field, math.MaxUint8)
	}
	p.out[0] = byte(tagLength)

	p.field = "public key"
	if err := parseBase64Word(p); err != nil {
		return err
	}
	binary.BigEndian.PutUint16(p.out[2:], uint16(len(p.out)-hostIdentityHeaderBytes-tagLength))
	return nil
}

func measureHostIdentity(data string, _ int) (int, error) {
	if len(data) < hostIdentityHeaderBytes || data[0] == 0 || uint16At(data, 2) == 0 {
		return 0, ErrIncomplete
	}
	return hostIdentityHeaderBytes + int(data[0]) + uint16At(data, 2), nil
}
