package rdata

import (
	"math"
	"net/netip"
)

// A field is one part of a record's data.
type field struct {
	// name is what errors call the field.
	name string
	// parse takes the field's words, and appends its bytes.
	parse   func(*Parser) error
	measure measurer
}

// optional returns a field that may be left out if it is the last.
func optional(f field) field {
	return field{
		name: f.name,
		parse: func(p *Parser) error {
			if !p.more() {
				return nil
			}
			return f.parse(p)
		},
		measure: func(data string, offset int) (int, error) {
			if offset == len(data) {
				return 0, nil
			}
			return f.measure(data, offset)
		},
	}
}

// list returns a field that is any number of another, up to the end of the record.
func list(f field) field {
	parse := func(p *Parser) error {
		for p.more() {
			if err := f.parse(p); err != nil {
				return err
			}
		}
		return nil
	}
	return field{name: f.name, parse: parse, measure: repeated(f.measure)}
}

func uint8Field(name string) field  { return numberField(name, 1) }
func uint16Field(name string) field { return numberField(name, 2) }
func uint32Field(name string) field { return numberField(name, 4) }

// numberField returns a decimal number that takes so many bytes.
func numberField(name string, size int) field {
	parse := func(p *Parser) error {
		n, err := p.number(largestOfSize(size))
		p.appendSized(n, size)
		return err
	}
	return field{name: name, parse: parse, measure: fixedLength(size)}
}

func largestOfSize(size int) uint32 { return math.MaxUint32 >> (32 - 8*size) }

const (
	ipv4Bytes = 4
	ipv6Bytes = 16
)

func ipv4Field(name string) field {
	return field{name: name, parse: parseIPv4, measure: fixedLength(ipv4Bytes)}
}

func ipv6Field(name string) field {
	return field{name: name, parse: parseIPv6, measure: fixedLength(ipv6Bytes)}
}

func parseIPv4(p *Parser) error { return p.parseAddress(ipv4Bytes) }
func parseIPv6(p *Parser) error { return p.parseAddress(ipv6Bytes) }

func (p *Parser) parseAddress(size int) error {
	text, err := p.bareWord()
	if err != nil {
		return err
	}
	return p.appendAddress(text, size)
}

// appendAddress appends an address, which must be of the family that has so many bytes.
func (p *Parser) appendAddress(text string, size int) error {
	address, err := netip.ParseAddr(text)
	switch {
	case size == ipv4Bytes && address.Is4():
		bytes := address.As4()
		p.out = append(p.out, bytes[:]...)
	case size == ipv4Bytes:
		return p.invalid(text, "an IPv4 address")
	case err != nil || !address.Is6() || address.Zone() != "":
		return p.invalid(text, "an IPv6 address")
	default:
		bytes := address.As16()
		p.out = append(p.out, bytes[:]...)
	}
	return nil
}
