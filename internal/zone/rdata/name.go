package rdata

import (
	"errors"
	"fmt"
	"strings"
)

const (
	maxNameBytes  = 255
	maxLabelBytes = 63
	root          = "\x00"
)

func nameField(name string) field {
	return field{name: name, parse: parseName, measure: measureName}
}

func parseName(p *Parser) error {
	text, err := p.bareWord()
	if err != nil {
		return err
	}
	return p.appendName(text)
}

func (p *Parser) appendName(text string) error {
	out, err := AppendName(p.out, text, p.origin)
	if err != nil {
		return fmt.Errorf("the %s %w", p.field, err)
	}
	p.out = out
	return nil
}

// AppendName appends the wire format of a name as a zone file has it. A name with no final dot is
// completed with origin, and @ is the origin itself.
func AppendName(dst []byte, text, origin string) ([]byte, error) {
	start := len(dst)
	dst, err := appendLabels(dst, text, origin)
	if err == nil && len(dst)-start > maxNameBytes {
		err = fmt.Errorf("it is longer than %d bytes", maxNameBytes)
	}
	if err != nil {
		return nil, fmt.Errorf("%q is not a domain name: %w", text, err)
	}
	return dst, nil
}

func appendLabels(dst []byte, text, origin string) ([]byte, error) {
	switch text {
	case "@":
		return append(dst, origin...), nil
	case ".":
		return append(dst, root...), nil
	}

	for {
		label, rest, hasDot := cutUnescaped(text, '.')
		lengthAt := len(dst)
		var err error
		dst, err = appendUnescaped(append(dst, 0), label)
		if err != nil {
			return nil, err
		}
		length := len(dst) - lengthAt - 1
		if length == 0 {
			return nil, errors.New("it has an empty label")
		}
		if length > maxLabelBytes {
			return nil, fmt.Errorf("it has a label of over %d bytes", maxLabelBytes)
		}
		dst[lengthAt] = byte(length)

		if !hasDot {
			return append(dst, origin...), nil
		}
		if rest == "" {
			return append(dst, root...), nil
		}
		text = rest
	}
}

// cutUnescaped is strings.Cut for a separator that does not count after a backslash.
func cutUnescaped(text string, separator byte) (before, after string, found bool) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case separator:
			return text[:i], text[i+1:], true
		case '\\':
			i++
		}
	}
	return text, "", false
}

// appendUnescaped appends a text with its escapes undone. \DDD is a byte in decimal, and a backslash
// before any other character stands for that character (RFC 1035, section 5.1).
func appendUnescaped(dst []byte, text string) ([]byte, error) {
	for {
		plain, escape, found := strings.Cut(text, `\`)
		dst = append(dst, plain...)
		switch {
		case !found:
			return dst, nil
		case escape == "":
			return nil, errors.New("it ends with a backslash")
		case !isDigit(escape[0]):
			dst = append(dst, escape[0])
			text = escape[1:]
		default:
			digits := escape[:min(3, len(escape))]
			value, ok := decimal(digits, 255)
			if !ok || len(digits) < 3 {
				return nil, fmt.Errorf(
					`\%c must start three digits from 000 to 255; write \\ for a backslash`, escape[0])
			}
			dst = append(dst, byte(value))
			text = escape[3:]
		}
	}
}

func measureName(data string, offset int) (int, error) {
	length := 0
	for offset+length < len(data) {
		label := int(data[offset+length])
		length += 1 + label
		switch {
		case label > maxLabelBytes:
			return 0, errors.New("it has a pointer, or a label of an unknown kind")
		case length > maxNameBytes:
			return 0, fmt.Errorf("it is longer than %d bytes", maxNameBytes)
		case label == 0:
			return length, nil
		}
	}
	return 0, ErrIncomplete
}
