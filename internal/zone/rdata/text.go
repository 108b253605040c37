package rdata

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxStringBytes is the most that a character-string holds (RFC 1035, section 3.3).
const maxStringBytes = 255

var errStringSplit = fmt.Errorf("a string of over %d bytes must be written as several", maxStringBytes)

// stringField returns one character-string. It needs quotes only if it has spaces or the like.
func stringField(name string) field {
	return field{name: name, parse: parseString, measure: measureCounted}
}

func parseString(p *Parser) error {
	return p.counted(parseText)
}

// counted runs parse, and puts a byte with the length in front of what that appends.
func (p *Parser) counted(parse func(*Parser) error) error {
	lengthAt := len(p.out)
	p.append8(0)
	if err := parse(p); err != nil {
		return err
	}
	length := len(p.out) - lengthAt - 1
	if length > maxStringBytes {
		return fmt.Errorf("the %s is longer than %d bytes", p.field, maxStringBytes)
	}
	p.out[lengthAt] = byte(length)
	return nil
}

// textField returns one string that has no length in front, and takes the rest of the data.
func textField(name string) field {
	return field{name: name, parse: parseText, measure: restAtLeast(0)}
}

// parseText appends the bytes of one word, which may be quoted.
func parseText(p *Parser) error {
	word, err := p.anyWord()
	if err != nil {
		return err
	}
	return p.appendText(word.Text)
}

func (p *Parser) appendText(text string) error {
	out, err := appendUnescaped(p.out, text)
	if err != nil {
		return fmt.Errorf("the %s has a bad escape: %w", p.field, err)
	}
	p.out = out
	return nil
}

// stringsField returns one or more character-strings, as in TXT.
func stringsField(name string) field {
	measure := func(data string, offset int) (int, error) {
		length, err := repeated(measureCounted)(data, offset)
		return max(1, length), err
	}
	return field{name: name, parse: parseStrings, measure: measure}
}

func parseStrings(p *Parser) error {
	for {
		start := len(p.out)
		if err := parseText(p); err != nil {
			return err
		}
		p.splitIntoStrings(start)
		if !p.more() {
			return nil
		}
	}
}

// splitIntoStrings turns the bytes from an offset on into as few character-strings as hold them. People
// paste long keys, such as those of DKIM, as one string.
func (p *Parser) splitIntoStrings(offset int) {
	for {
		length := min(maxStringBytes, len(p.out)-offset)
		p.out = slices.Insert(p.out, offset, byte(length))
		offset += 1 + length
		if offset == len(p.out) {
			return
		}
		p.object(errStringSplit)
	}
}

// x25Field returns the address of an X25 record, in which BIND takes no escapes.
func x25Field() field {
	parse := func(p *Parser) error {
		if strings.Contains(p.peek(), `\`) {
			p.object(errors.New("an X.25 address has no escapes"))
		}
		return parseString(p)
	}
	return field{name: "address", parse: parse, measure: measureCounted}
}

// uriTargetField returns the target of a URI record, which BIND wants in quotes.
func uriTargetField() field {
	parse := func(p *Parser) error {
		if p.more() && !p.words[p.taken].Quoted {
			p.object(errors.New("the target of a URI record must be in quotes"))
		}
		return parseText(p)
	}
	return field{name: "target", parse: parse, measure: restAtLeast(0)}
}

// caaTagField returns the tag of a CAA record, which has neither quotes nor escapes.
func caaTagField() field {
	parseTag := func(p *Parser) error {
		tag, err := p.bareWord()
		p.out = append(p.out, tag...)
		return err
	}
	return field{name: "tag", parse: func(p *Parser) error { return p.counted(parseTag) }, measure: measureCounted}
}
