package zonefile

import (
	"fmt"
	"regexp"
	"strconv"
)

var (
	// specialToken matches what is not plain text in a template: an escape, the $$ that stands for a
	// dollar sign, or a reference to the counter, which may be malformed.
	specialToken = regexp.MustCompile(`(?s)\\.|\$\$|\$\{[^}]*\}?|\$`)
	// counterSyntax matches $, ${OFFSET}, ${OFFSET,WIDTH} and ${OFFSET,WIDTH,BASE}.
	counterSyntax = regexp.MustCompile(`^\$(?:\{ *([-+]?\d{1,10})(?:, *\+?(\d{1,3})(?:,([doxXnN]))?)?\})?$`)
)

// A template is the owner or the data of a $GENERATE.
type template []piece

// A piece of a template is some text, which may be followed by the counter.
type piece struct {
	text    string
	counter counterFormat
}

// A counterFormat says how to write the counter. The zero value writes nothing.
type counterFormat struct {
	offset int64 // This is added to the counter.
	width  int   // The least number of characters.
	base   byte  // One of d, o, x and X as in printf, or n or N for nibbles.
}

func parseTemplate(text string) (template, error) {
	var pieces template
	for {
		span := specialToken.FindStringIndex(text)
		if span == nil {
			return append(pieces, piece{text: text}), nil
		}
		p := piece{text: text[:span[0]]}
		token := text[span[0]:span[1]]
		text = text[span[1]:]

		switch {
		case token == "$$":
			p.text += "$"
		case token[0] == '\\':
			p.text += token
		default:
			var err error
			p.counter, err = parseCounter(token)
			if err != nil {
				return nil, err
			}
		}
		pieces = append(pieces, p)
	}
}

// parseCounter reads a reference to the counter.
func parseCounter(token string) (counterFormat, error) {
	match := counterSyntax.FindStringSubmatch(token)
	if match == nil {
		const message = "%q is not of the form ${offset,width,base}, with a base of d, o, x, X, n or N"
		return counterFormat{}, fmt.Errorf(message, token)
	}
	format := counterFormat{offset: matchedNumber(match[1]), width: int(matchedNumber(match[2])), base: 'd'}
	if match[3] != "" {
		format.base = match[3][0]
	}
	return format, nil
}

// matchedNumber reads digits that one of the patterns has matched. An empty match counts as 0.
func matchedNumber(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}

// appendText appends the template's text for one value of the counter.
func (t template) appendText(dst []byte, counter int64) []byte {
	for _, p := range t {
		dst = append(dst, p.text...)
		dst = p.counter.appendValue(dst, counter)
	}
	return dst
}

// appendValue writes the counter in this format.
func (f counterFormat) appendValue(dst []byte, counter int64) []byte {
	value := counter + f.offset
	// As in C, only decimal has a minus sign. The other bases write a negative value's 32 bits.
	if value < 0 && f.base != 'd' {
		value = int64(uint32(value))
	}
	switch f.base {
	case 0:
		return dst
	case 'n':
		return appendNibbles(dst, value, f.width, "0123456789abcdef")
	case 'N':
		return appendNibbles(dst, value, f.width, "0123456789ABCDEF")
	}
	return fmt.Appendf(dst, "%0*"+string(f.base), f.width, value)
}

// appendNibbles writes a label for each hexadecimal digit of a value, the lowest first, as in
// ip6.arpa. It writes at least width characters, counting the dots too.
func appendNibbles(dst []byte, value int64, width int, digits string) []byte {
	for i := 0; i < max(1, width) || value > 0; i++ {
		if i%2 == 1 {
			dst = append(dst, '.')
		} else {
			dst = append(dst, digits[value&0xf])
			value >>= 4
		}
	}
	return dst
}
