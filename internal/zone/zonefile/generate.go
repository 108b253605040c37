package zonefile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// maxGenerated limits the records of one $GENERATE.
const maxGenerated = 10_000_000

// rangeSyntax matches START-STOP and START-STOP/STEP.
var rangeSyntax = regexp.MustCompile(`^\+?(\d{1,10})-\+?(\d{1,10})(?:/\+?(\d{1,10}))?$`)

// A generator is one $GENERATE directive.
type generator struct {
	start int64
	stop  int64 // The greatest value that the counter may take.
	step  int64

	owner  template
	header header
	data   template
}

// generate reads RANGE OWNER [TTL] [CLASS] TYPE DATA, and adds a record for each value in the range.
func (l *loader) generate(in *input, args []rdata.Word, line int) error {
	g, err := l.parseGenerator(in, args, line)
	if err != nil {
		return fmt.Errorf("$GENERATE: %w", err)
	}

	var (
		words scanner
		text  []byte
	)
	for counter := g.start; counter <= g.stop; counter += g.step {
		text = g.owner.appendText(text[:0], counter)
		owner, err := l.parseName(string(text), in.origin)
		if err != nil {
			return fmt.Errorf("$GENERATE: the owner %w", err)
		}
		text = g.data.appendText(text[:0], counter)
		data, err := words.scanLine(text, line)
		if err != nil {
			return fmt.Errorf("$GENERATE: %w", err)
		}

		record, err := l.parseRecord(in, owner, g.header, data, line)
		if err != nil {
			return err
		}
		record.TTL = l.runs.ttlOfGenerated(record)
		if err := l.add(in, line, record); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) parseGenerator(in *input, args []rdata.Word, line int) (*generator, error) {
	errUsage := errors.New("it needs a range, an owner, a type and data")
	if len(args) < 4 || args[0].Quoted || args[1].Quoted {
		return nil, errUsage
	}
	g := new(generator)
	if err := g.parseRange(args[0].Text); err != nil {
		return nil, err
	}

	var (
		data []rdata.Word
		err  error
	)
	g.header, data, err = parseHeader(args[2:], line)
	if err != nil {
		return nil, err
	}
	if len(data) == 0 {
		return nil, errUsage
	}
	g.owner, err = parseTemplate(args[1].Text)
	if err != nil {
		return nil, err
	}
	g.data, err = parseTemplate(l.generatedDataText(in, line, g.header.rrtype, data))
	return g, err
}

func (g *generator) parseRange(text string) error {
	match := rangeSyntax.FindStringSubmatch(text)
	if match == nil {
		return fmt.Errorf("%q is not a range, such as 1-254 or 0-100/2", text)
	}
	g.start = matchedNumber(match[1])
	g.stop = matchedNumber(match[2])
	g.step = 1
	if match[3] != "" {
		g.step = matchedNumber(match[3])
	}

	if g.step == 0 || g.stop < g.start || (g.stop-g.start)/g.step >= maxGenerated {
		return fmt.Errorf("the range %s must have from 1 to %d values", text, maxGenerated)
	}
	return nil
}

// generatedDataText returns the text that is to be read as the data of each record.
//
// BIND takes the data as one word, so data with spaces is written in quotes, and those are taken off. That
// holds for TXT too, which surprises people. Data that is several words is read as any record's would be.
func (l *loader) generatedDataText(in *input, line int, rrtype uint16, data []rdata.Word) string {
	if len(data) > 1 {
		l.warnOfObjection(in, line, errors.New("the data of $GENERATE must be one word, or be in quotes"))
		return joinWords(data)
	}

	text := withPlainQuotes(data[0])
	isText := rrtype == dns.TypeTXT || rrtype == dns.TypeSPF
	if !data[0].Quoted || !isText || strings.Contains(text, `"`) {
		return text
	}
	words, err := new(scanner).scanLine([]byte(text), line)
	if err != nil || len(words) == 0 {
		l.warnOfObjection(in, line, errors.New(`the text of $GENERATE needs a second pair of quotes, as in "\"a\""`))
		return joinWords(data)
	}
	if words[0].Text != text {
		l.warn(in, line, splitText, `$GENERATE takes the quotes off its text, so a space ends a string and a `+
			`semicolon starts a comment; for one string, write "\"%s\""`, text)
	}
	return text
}

// joinWords returns a text that has the given words.
func joinWords(words []rdata.Word) string {
	var text strings.Builder
	for _, word := range words {
		if !word.Joined {
			text.WriteByte(' ')
		}
		if word.Quoted {
			text.WriteString(`"` + word.Text + `"`)
		} else {
			text.WriteString(word.Text)
		}
	}
	return text.String()
}
