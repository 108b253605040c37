package zonefile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// maxEntryBytes limits the words of one record. The largest record needs a quarter of it.
const maxEntryBytes = textfile.MaxLine

var (
	errOpenQuote       = errors.New("a quote is not closed on its line")
	errOpenParenthesis = errors.New("the parentheses are unbalanced: one that opens here is never closed")
	errLoneParenthesis = errors.New("the parentheses are unbalanced: one that closes here was never opened")
	errEntryTooLong    = fmt.Errorf("the record is longer than %d bytes; is a parenthesis missing?", maxEntryBytes)
)

// An entry is one record or directive. It is one line, or several if it has parentheses.
type entry struct {
	// words is never empty, and is valid until the next entry is read.
	words []rdata.Word
	// indented is set if the entry starts with a blank, and so has no owner.
	indented bool
}

// blameNoBreakSpace adds a hint to a fault in the entry if it has a no-break space outside quotes. Text
// from a web page often has one where a blank seems to be, and the fault then shows in some later word.
func (e entry) blameNoBreakSpace(err error) error {
	// An error that has its place already is about an included file.
	if _, isPlaced := errors.AsType[*textfile.Error](err); isPlaced {
		return err
	}
	for _, word := range e.words {
		if !word.Quoted && strings.Contains(word.Text, "\u00a0") {
			return fmt.Errorf("%w; line %d has a no-break space (U+00A0), which does not separate words",
				err, word.Line)
		}
	}
	return err
}

// A lineSource gives the lines of a text, each with its LF, and io.EOF after the last. A textfile.Reader
// is one.
type lineSource interface {
	ReadLine() ([]byte, error)
	// Line returns the number of the line that was read last.
	Line() int
}

// A scanner cuts a text into entries and words (RFC 1035, section 5.1).
//
// A word ends at a blank, a line end, a parenthesis, a semicolon or a quote, unless that has a backslash
// in front. A word in quotes ends only at its closing quote, which must be on the same line. That is
// BIND's rule, and it keeps a lost quote from swallowing the records after it.
type scanner struct {
	source lineSource
	// rest is what is left of the current line.
	rest  string
	words []rdata.Word
	size  int // The bytes of the words so far.
}

// next returns the next entry, or io.EOF. A fault in the text is an *rdata.SyntaxError.
func (s *scanner) next() (entry, error) {
	for {
		if err := s.readLine(); err != nil {
			return entry{}, err
		}
		indented := s.rest[0] == ' ' || s.rest[0] == '\t'
		if err := s.scanEntry(); err != nil {
			return entry{}, err
		}
		if len(s.words) > 0 {
			return entry{words: s.words, indented: indented}, nil
		}
	}
}

func (s *scanner) readLine() error {
	line, err := s.source.ReadLine()
	s.rest = string(line)
	return err
}

// scanEntry reads words up to the first line end that is outside all parentheses.
func (s *scanner) scanEntry() error {
	s.words = s.words[:0]
	s.size = 0
	var (
		depth int
		// openedAt is the line of the outermost parenthesis that is open.
		openedAt int
		// afterWord is set while nothing has come since the last word.
		afterWord bool
	)
	for {
		c := s.rest[0]
		if c == '"' || !endsWord[c] {
			if err := s.scanWord(afterWord); err != nil {
				return err
			}
			if s.size > maxEntryBytes {
				return &rdata.SyntaxError{Line: s.words[0].Line, Err: errEntryTooLong}
			}
			afterWord = true
			continue
		}

		afterWord = false
		s.rest = s.rest[1:]
		switch c {
		case '(':
			if depth == 0 {
				openedAt = s.source.Line()
			}
			depth++
		case ')':
			if depth == 0 {
				return &rdata.SyntaxError{Line: s.source.Line(), Err: errLoneParenthesis}
			}
			depth--
		case '\n', ';':
			if depth == 0 {
				return nil
			}
			if err := s.continueOr(errOpenParenthesis, openedAt); err != nil {
				return err
			}
		}
	}
}

// continueOr reads the next line of an entry that is not complete. If there is none, it returns a fault.
func (s *scanner) continueOr(fault error, line int) error {
	err := s.readLine()
	if errors.Is(err, io.EOF) {
		return &rdata.SyntaxError{Line: line, Err: fault}
	}
	return err
}

var endsWord = [256]bool{' ': true, '\t': true, '\n': true, '(': true, ')': true, ';': true, '"': true}

func (s *scanner) scanWord(joined bool) error {
	word := rdata.Word{Quoted: s.rest[0] == '"', Joined: joined, Line: s.source.Line()}
	if word.Quoted {
		var err error
		word.Text, err = s.scanQuoted()
		if err != nil {
			return err
		}
	} else {
		word.Text = s.scanBare()
	}
	s.words = append(s.words, word)
	s.size += 1 + len(word.Text)
	return nil
}

func (s *scanner) scanBare() string {
	end := 0
	for !endsWord[s.rest[end]] {
		// Outside quotes, not even a backslash takes a word past its line's end.
		if s.rest[end] == '\\' && s.rest[end+1] != '\n' {
			end++
		}
		end++
	}
	word := s.rest[:end]
	s.rest = s.rest[end:]
	return word
}

// scanQuoted returns the text between two quotes. That goes on in the next line only if the line end has
// a backslash in front, which makes it a part of the text.
func (s *scanner) scanQuoted() (string, error) {
	var earlierLines strings.Builder
	s.rest = s.rest[1:]
	for {
		end := 0
		for end < len(s.rest) && s.rest[end] != '"' && s.rest[end] != '\n' {
			if s.rest[end] == '\\' {
				end++
			}
			end++
		}

		switch {
		case end < len(s.rest) && s.rest[end] == '"':
			text := earlierLines.String() + s.rest[:end]
			s.rest = s.rest[end+1:]
			return text, nil
		case end < len(s.rest) || earlierLines.Len() > maxEntryBytes:
			return "", &rdata.SyntaxError{Line: s.source.Line(), Err: errOpenQuote}
		}
		earlierLines.WriteString(s.rest)
		if err := s.continueOr(errOpenQuote, s.source.Line()); err != nil {
			return "", err
		}
	}
}

// oneLine is a lineSource for a text that is known to have no line end.
type oneLine struct {
	text   []byte
	number int
	isRead bool
}

func (l *oneLine) ReadLine() ([]byte, error) {
	if l.isRead {
		return nil, io.EOF
	}
	l.isRead = true
	return append(l.text, '\n'), nil
}

func (l *oneLine) Line() int { return l.number }

// scanLine returns the words of a text that is one line, and gives them a line number. They are valid
// until the scanner is used again.
func (s *scanner) scanLine(text []byte, number int) ([]rdata.Word, error) {
	s.source = &oneLine{text: text, number: number}
	e, err := s.next()
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return e.words, err
}
