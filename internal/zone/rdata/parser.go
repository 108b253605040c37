package rdata

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/miekg/dns"
)

var errGenericOnly = errors.New(`this type's data must be written as \# LENGTH HEX`)

// Word is one word of a zone file.
type Word struct {
	// Text has the word's escapes as they were written, but not its quotes.
	Text   string
	Quoted bool
	// Joined is set if nothing stands between this word and the one before, as in alpn="h2".
	Joined bool
	Line   int
}

// SyntaxError says what is wrong with a record's words.
type SyntaxError struct {
	// Line is that of the word at fault. It is 0 if the record has no data at all.
	Line int
	Err  error
}

func (e *SyntaxError) Error() string { return e.Err.Error() }

func (e *SyntaxError) Unwrap() error { return e.Err }

// Parsed is the data of one record.
type Parsed struct {
	Data string
	// Objection is why BIND would refuse the record, or nil.
	Objection error
}

// Parser reads the data of one record after another, and reuses its memory. The zero value is ready.
type Parser struct {
	words  []Word
	taken  int // How many of the words have been read.
	origin string
	// field is the name of the field that is being read, for errors.
	field     string
	out       []byte
	objection error
}

// Parse reads the words that follow a record's type. Relative names are completed with origin. An error
// is a *SyntaxError.
func (p *Parser) Parse(rrtype uint16, words []Word, origin string) (Parsed, error) {
	*p = Parser{words: words, origin: origin, out: p.out[:0]}
	data, err := p.parse(rrtype)
	if err != nil {
		fault := &SyntaxError{Err: err}
		if len(words) > 0 {
			fault.Line = words[max(0, p.taken-1)].Line
		}
		return Parsed{}, fault
	}
	return Parsed{Data: data, Objection: p.objection}, nil
}

func (p *Parser) parse(rrtype uint16) (string, error) {
	var err error
	if p.isGeneric(rrtype) {
		err = p.parseGeneric()
	} else {
		err = p.parseFields(rrtype)
	}
	if err != nil {
		return "", err
	}
	if p.more() {
		p.taken++
		return "", fmt.Errorf("%q follows the end of the record's data", p.words[p.taken-1].Text)
	}
	if len(p.out) > math.MaxUint16 {
		return "", fmt.Errorf("the record's data is longer than %d bytes", math.MaxUint16)
	}

	data := string(p.out)
	objection, err := Check(rrtype, data)
	p.object(objection)
	return data, err
}

func (p *Parser) parseFields(rrtype uint16) error {
	format := formats[rrtype]
	if format == nil || format.fields == nil {
		return errGenericOnly
	}
	if format.unofficial {
		p.object(errGenericOnly)
	}
	for i := range format.fields {
		f := &format.fields[i]
		p.field = f.name
		if err := f.parse(p); err != nil {
			return err
		}
	}
	return nil
}

// isGeneric reports whether the data is in the form of RFC 3597. In a TXT record, \# may also be just
// the text "#", so there a length must follow.
func (p *Parser) isGeneric(rrtype uint16) bool {
	if len(p.words) == 0 || p.words[0].Quoted || p.words[0].Text != `\#` {
		return false
	}
	if rrtype != dns.TypeTXT {
		return true
	}
	if len(p.words) < 2 || p.words[1].Quoted {
		return false
	}
	_, isLength := decimal(p.words[1].Text, math.MaxUint32)
	return isLength
}

// parseGeneric reads \# LENGTH HEX...
func (p *Parser) parseGeneric() error {
	p.taken++
	p.field = "length"
	length, err := p.number(math.MaxUint16)
	if err != nil {
		return err
	}
	p.field = "data"
	if length > 0 {
		if err := parseHexRest(p); err != nil {
			return err
		}
	}
	if len(p.out) != int(length) {
		return fmt.Errorf("the length is given as %d, and the data has %d bytes", length, len(p.out))
	}
	return nil
}

// object notes why BIND would refuse the record. The first reason stays, and nil is none.
func (p *Parser) object(reason error) {
	if p.objection == nil {
		p.objection = reason
	}
}

// more reports whether any words are left.
func (p *Parser) more() bool { return p.taken < len(p.words) }

// peek returns the text of the next word without taking it, or "" if there is none.
func (p *Parser) peek() string {
	if !p.more() {
		return ""
	}
	return p.words[p.taken].Text
}

// anyWord takes the next word, which may be quoted.
func (p *Parser) anyWord() (Word, error) {
	if !p.more() {
		return Word{}, fmt.Errorf("the %s is missing", p.field)
	}
	p.taken++
	return p.words[p.taken-1], nil
}

// bareWord takes the next word, which must not be quoted.
func (p *Parser) bareWord() (string, error) {
	word, err := p.anyWord()
	if err == nil && word.Quoted {
		return "", fmt.Errorf("the %s %q must not be in quotes", p.field, word.Text)
	}
	return word.Text, err
}

// number takes the next word as a decimal number from 0 to most.
func (p *Parser) number(most uint32) (uint32, error) {
	text, err := p.bareWord()
	if err != nil {
		return 0, err
	}
	n, ok := decimal(text, most)
	if !ok {
		return 0, p.invalid(text, fmt.Sprintf("a number from 0 to %d", most))
	}
	return n, nil
}

// invalid returns the error for a word that is not what its field takes.
func (p *Parser) invalid(text, expected string) error {
	const maxQuoted = 80
	if len(text) > maxQuoted {
		text = text[:maxQuoted] + "..."
	}
	return fmt.Errorf("the %s %q is not %s", p.field, text, expected)
}

func (p *Parser) append8(n uint32)  { p.out = append(p.out, byte(n)) }
func (p *Parser) append16(n uint32) { p.out = binary.BigEndian.AppendUint16(p.out, uint16(n)) }
func (p *Parser) append32(n uint32) { p.out = binary.BigEndian.AppendUint32(p.out, n) }

// appendSized appends a number as one, two or four bytes.
func (p *Parser) appendSized(n uint32, size int) {
	switch size {
	case 1:
		p.append8(n)
	case 2:
		p.append16(n)
	default:
		p.append32(n)
	}
}

// decimal reads digits, with no sign, as a number from 0 to most.
func decimal(text string, most uint32) (uint32, bool) {
	n, err := strconv.ParseUint(text, 10, 32)
	return uint32(n), err == nil && n <= uint64(most)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// isDigits reports whether a text is one or more digits.
func isDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return text != ""
}
