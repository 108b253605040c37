package zonefile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// maxGenerated limits the records of one $GENERATE.
const maxGenerated = 10_000_000

var (
	// rangeSyntax matches START-STOP and START-STOP/STEP.
	rangeSyntax = regexp.MustCompile(`^(\d{1,10})-(\d{1,10})(?:/(\d{1,10}))?$`)
	// specialToken matches what is not plain text in a template: an escape, the $$ that stands for a
	// dollar sign, or a reference to the counter, which may be malformed.
	specialToken = regexp.MustCompile(`\\.|\$\$|\$\{[^}]*\}?|\$`)
	// counterSyntax matches $, ${OFFSET}, ${OFFSET,WIDTH} and ${OFFSET,WIDTH,BASE}.
	counterSyntax = regexp.MustCompile(`^\$(?:\{([-+]?\d{1,10})(?:,(\d{1,3})(?:,([doxXnN]))?)?\})?$`)
)

// A generator writes out the lines that a $GENERATE stands for, as BIND does.
type generator struct {
	counter  int64 // The value for the next line.
	stop     int64 // The greatest value that the counter may take.
	step     int64
	template []piece
	line     []byte // This buffer serves every line.
}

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

// newGenerator reads the arguments of a $GENERATE, which are a range and the words of a record.
func newGenerator(args []string) (*generator, error) {
	if len(args) < 4 {
		return nil, errors.New("it needs a range, an owner, a type and data")
	}
	g := new(generator)
	if err := g.parseRange(args[0]); err != nil {
		return nil, err
	}
	if err := g.parseTemplate(recordText(args[1:]) + "\n"); err != nil {
		return nil, err
	}
	return g, nil
}

func (g *generator) parseRange(text string) error {
	match := rangeSyntax.FindStringSubmatch(text)
	if match == nil {
		return fmt.Errorf("%q is not a range, such as 1-254 or 0-100/2", text)
	}
	g.counter = matchedNumber(match[1])
	g.stop = matchedNumber(match[2])
	g.step = 1
	if match[3] != "" {
		g.step = matchedNumber(match[3])
	}

	if g.step == 0 || g.stop < g.counter || (g.stop-g.counter)/g.step >= maxGenerated {
		return fmt.Errorf("the range %s must have from 1 to %d values", text, maxGenerated)
	}
	return nil
}

// matchedNumber reads digits that one of the patterns has matched. An empty match counts as 0.
func matchedNumber(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}

// recordText joins the words of the record into one line.
//
// BIND takes the record's data as one word, so data with spaces is written in quotes, and those are
// taken off here. They stay on a TXT or SPF record that has no quotes inside them, since there they
// make the data one string.
func recordText(words []string) string {
	last := len(words) - 1
	typeAt := 1 + slices.IndexFunc(words[1:], isTypeName)
	data, quoted := unquote(words[last])
	if quoted && typeAt == last-1 {
		rrtype := strings.ToUpper(words[typeAt])
		isOneString := (rrtype == "TXT" || rrtype == "SPF") && !strings.Contains(data, `"`)
		if !isOneString {
			words[last] = data
		}
	}
	return strings.Join(words, " ")
}

func isTypeName(word string) bool {
	word = strings.ToUpper(word)
	return dns.StringToType[word] != 0 || strings.HasPrefix(word, "TYPE")
}

// parseTemplate cuts the text of the record into pieces. The range must be known already.
func (g *generator) parseTemplate(text string) error {
	for {
		span := specialToken.FindStringIndex(text)
		if span == nil {
			g.template = append(g.template, piece{text: text})
			return nil
		}
		p := piece{text: text[:span[0]]}
		token := text[span[0]:span[1]]
		text = text[span[1]:]

		switch {
		case token == "$$":
			p.text += `\$`
		case token[0] == '\\':
			p.text += token
		default:
			var err error
			p.counter, err = g.parseCounter(token)
			if err != nil {
				return err
			}
		}
		g.template = append(g.template, p)
	}
}

// parseCounter reads a reference to the counter.
func (g *generator) parseCounter(token string) (counterFormat, error) {
	match := counterSyntax.FindStringSubmatch(token)
	if match == nil {
		const message = "%q is not of the form ${offset,width,base}, with a base of d, o, x, X, n or N"
		return counterFormat{}, fmt.Errorf(message, token)
	}
	format := counterFormat{offset: matchedNumber(match[1]), width: int(matchedNumber(match[2])), base: 'd'}
	if match[3] != "" {
		format.base = match[3][0]
	}
	if g.counter+format.offset < 0 {
		return counterFormat{}, fmt.Errorf("%s takes the counter below zero", token)
	}
	return format, nil
}

// readLine returns the next line, which is valid until the next call, or io.EOF.
func (g *generator) readLine() ([]byte, error) {
	if g.counter > g.stop {
		return nil, io.EOF
	}
	g.line = g.line[:0]
	for _, p := range g.template {
		g.line = append(g.line, p.text...)
		g.line = p.counter.appendValue(g.line, g.counter)
	}
	g.counter += g.step
	return g.line, nil
}

// appendValue writes the counter in this format.
func (f counterFormat) appendValue(dst []byte, counter int64) []byte {
	value := counter + f.offset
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
