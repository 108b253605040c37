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

// A generator writes out the lines that a $GENERATE stands for, as BIND does.
type generator struct {
	value, stop, step int64
	template          []piece
	line              []byte
}

// A piece is text and then, unless base is 0, the counter.
type piece struct {
	text   string
	offset int64
	width  int
	base   byte
}

var (
	rangeSyntax = regexp.MustCompile(`^(\d{1,10})-(\d{1,10})(?:/(\d{1,10}))?$`)
	// special is an escape, a literal dollar or a counter.
	special        = regexp.MustCompile(`\\.|\$\$|\$\{[^}]*\}?|\$`)
	modifierSyntax = regexp.MustCompile(`^\$(?:\{([-+]?\d{1,10})(?:,(\d{1,3})(?:,([doxXnN]))?)?\})?$`)
)

// number reads what one of the patterns has matched, or else nothing, as 0.
func number(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}

func newGenerator(args []string) (*generator, error) {
	if len(args) < 4 {
		return nil, errors.New("it needs a range, an owner, a type and data")
	}
	m := rangeSyntax.FindStringSubmatch(args[0])
	if m == nil {
		return nil, fmt.Errorf("%q is not a range, such as 1-254 or 0-100/2", args[0])
	}
	g := &generator{value: number(m[1]), stop: number(m[2]), step: 1}
	if m[3] != "" {
		g.step = number(m[3])
	}
	if g.step == 0 || g.stop < g.value || (g.stop-g.value)/g.step >= maxGenerated {
		return nil, fmt.Errorf("the range %s must have from 1 to %d values", args[0], maxGenerated)
	}
	return g, g.compile(recordText(args[1:]) + "\n")
}

// recordText joins the words of the record. BIND takes the data as one word, so
// data with spaces is in quotes. Those stay on a TXT that has none of its own.
func recordText(words []string) string {
	last := len(words) - 1
	typeAt := 1 + slices.IndexFunc(words[1:], func(word string) bool {
		word = strings.ToUpper(word)
		return dns.StringToType[word] != 0 || strings.HasPrefix(word, "TYPE")
	})
	if data, quoted := unquote(words[last]); quoted && typeAt == last-1 {
		if rrtype := strings.ToUpper(words[typeAt]); rrtype != "TXT" && rrtype != "SPF" || strings.Contains(data, `"`) {
			words[last] = data
		}
	}
	return strings.Join(words, " ")
}

func (g *generator) compile(text string) error {
	for {
		at := special.FindStringIndex(text)
		if at == nil {
			g.template = append(g.template, piece{text: text})
			return nil
		}
		p := piece{text: text[:at[0]]}
		switch token := text[at[0]:at[1]]; {
		case token == "$$":
			p.text += `\$`
		case token[0] == '\\':
			p.text += token
		default:
			m := modifierSyntax.FindStringSubmatch(token)
			if m == nil {
				return fmt.Errorf("%q is not of the form ${offset,width,base}, with a base of d, o, x, X, n or N", token)
			}
			p.offset, p.width, p.base = number(m[1]), int(number(m[2])), (m[3] + "d")[0]
			if g.value+p.offset < 0 {
				return fmt.Errorf("%s takes the counter below zero", token)
			}
		}
		g.template, text = append(g.template, p), text[at[1]:]
	}
}

func (g *generator) readLine() ([]byte, error) {
	if g.value > g.stop {
		return nil, io.EOF
	}
	g.line = g.line[:0]
	for _, p := range g.template {
		g.line = append(g.line, p.text...)
		switch p.base {
		case 0:
		case 'n':
			g.line = appendNibbles(g.line, g.value+p.offset, p.width, "0123456789abcdef")
		case 'N':
			g.line = appendNibbles(g.line, g.value+p.offset, p.width, "0123456789ABCDEF")
		default:
			g.line = fmt.Appendf(g.line, "%0*"+string(p.base), p.width, g.value+p.offset)
		}
	}
	g.value += g.step
	return g.line, nil
}

// appendNibbles writes a label for each hexadecimal digit, the lowest first, as
// in ip6.arpa. The width counts the dots too.
func appendNibbles(dst []byte, value int64, width int, digits string) []byte {
	for i := 0; i == 0 || i < width || value > 0; i++ {
		if i%2 == 1 {
			dst = append(dst, '.')
		} else {
			dst, value = append(dst, digits[value&0xf]), value>>4
		}
	}
	return dst
}
