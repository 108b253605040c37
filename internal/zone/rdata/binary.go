package rdata

import (
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strconv"
	"strings"
)

// This file has the fields that are bytes in hexadecimal, base32 or base64.

// joinRest takes all the remaining words, of which there must be one, as one text.
func (p *Parser) joinRest() (string, error) {
	first, err := p.bareWord()
	if err != nil || !p.more() {
		return first, err
	}
	var text strings.Builder
	text.WriteString(first)
	for p.more() {
		next, err := p.bareWord()
		if err != nil {
			return "", err
		}
		text.WriteString(next)
	}
	return text.String(), nil
}

// blameFirstWordOutside makes the first word from start on that has a character outside an alphabet the
// one at fault. A key may take many lines, and its error should name the right one.
func (p *Parser) blameFirstWordOutside(alphabet string, start int) (text string) {
	for i := start; i < len(p.words); i++ {
		if strings.Trim(p.words[i].Text, alphabet) != "" {
			p.taken = i + 1
			break
		}
	}
	return p.words[p.taken-1].Text
}

const (
	hexAlphabet    = "0123456789abcdefABCDEF"
	base64Alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="
)

// hexField returns bytes in hexadecimal, in any number of words up to the end of the record.
func hexField(name string) field {
	return field{name: name, parse: parseHexRest, measure: restAtLeast(1)}
}

func parseHexRest(p *Parser) error {
	start := p.taken
	text, err := p.joinRest()
	if err != nil {
		return err
	}
	if !p.appendHex(text) {
		return p.invalid(p.blameFirstWordOutside(hexAlphabet, start), "pairs of hexadecimal digits")
	}
	return nil
}

func parseHexWord(p *Parser) error {
	text, err := p.bareWord()
	if err == nil && !p.appendHex(text) {
		return p.invalid(text, "pairs of hexadecimal digits")
	}
	return err
}

func (p *Parser) appendHex(text string) (ok bool) {
	out, err := hex.AppendDecode(p.out, []byte(text))
	p.out = out
	return err == nil
}

// base64Field returns bytes in base64, in any number of words up to the end of the record.
func base64Field(name string) field {
	return field{name: name, parse: parseBase64Rest, measure: restAtLeast(1)}
}

func parseBase64Rest(p *Parser) error {
	start := p.taken
	text, err := p.joinRest()
	if err != nil {
		return err
	}
	if !p.appendBase64(text) {
		return p.invalid(p.blameFirstWordOutside(base64Alphabet, start), "whole and valid base64")
	}
	return nil
}

func parseBase64Word(p *Parser) error {
	text, err := p.bareWord()
	if err == nil && !p.appendBase64(text) {
		return p.invalid(text, "whole and valid base64")
	}
	return err
}

var strictBase64 = base64.StdEncoding.Strict()

func (p *Parser) appendBase64(text string) (ok bool) {
	out, err := strictBase64.AppendDecode(p.out, []byte(text))
	if err != nil {
		p.object(errors.New("the unused bits at the end of base64 must be zero"))
		out, err = base64.StdEncoding.AppendDecode(p.out, []byte(text))
	}
	p.out = out
	return err == nil
}

// orDash returns a parse function that also takes a dash, for no bytes at all.
func orDash(parse func(*Parser) error) func(*Parser) error {
	return func(p *Parser) error {
		if p.peek() == "-" {
			_, err := p.bareWord()
			return err
		}
		return parse(p)
	}
}

// saltField returns the salt of NSEC3 (RFC 5155, section 3.3).
func saltField() field {
	parse := func(p *Parser) error { return p.counted(orDash(parseHexWord)) }
	return field{name: "salt", parse: parse, measure: measureCounted}
}

var base32Hex = base32.HexEncoding.WithPadding(base32.NoPadding)

// hashField returns the next hashed owner of NSEC3.
func hashField() field {
	parseHash := func(p *Parser) error {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		upper := strings.ToUpper(text)
		hash, err := base32Hex.DecodeString(upper)
		// The decoder overlooks stray characters and bits at the end, which encoding again brings out.
		if err != nil || base32Hex.EncodeToString(hash) != upper {
			return p.invalid(text, "valid base32")
		}
		p.out = append(p.out, hash...)
		return nil
	}
	parse := func(p *Parser) error { return p.counted(parseHash) }
	return field{name: "next hashed owner", parse: parse, measure: measureCounted}
}

// hexGroupsField returns so many groups of hexadecimal digits with a separator between them. Each group
// gives groupBytes bytes, and may lack leading zeros.
func hexGroupsField(name string, groups, groupBytes int, separator, example string) field {
	parse := func(p *Parser) error {
		text, err := p.bareWord()
		if err != nil {
			return err
		}
		parts := strings.Split(text, separator)
		for _, part := range parts {
			n, err := strconv.ParseUint(part, 16, 32)
			if err != nil || len(part) > 2*groupBytes || len(parts) != groups {
				return p.invalid(text, "of the form "+example)
			}
			p.appendSized(uint32(n), groupBytes)
		}
		return nil
	}
	return field{name: name, parse: parse, measure: fixedLength(groups * groupBytes)}
}

// locatorField returns the 64 bits of NID and L64 (RFC 6742).
func locatorField(name string) field { return hexGroupsField(name, 4, 2, ":", "2001:0db8:1140:1000") }

// euiField returns a hardware address of so many bytes (RFC 7043).
func euiField(size int) field {
	return hexGroupsField("address", size, 1, "-", "00-00-5e"+strings.Repeat("-2a", size-3))
}
