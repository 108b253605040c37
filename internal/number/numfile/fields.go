package numfile

import (
	"errors"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// maxFieldLines is how many lines a field in quotes may have. So a lost quote cannot swallow a whole file.
const maxFieldLines = 100

var errQuote = errors.New(`extraneous or missing " in a quoted field`)

// A field is one cell of a line.
type field struct {
	text     string // It has been trimmed.
	isQuoted bool
}

// A splitter parts lines into fields, as RFC 4180 does. It also takes the quotes that a program has failed
// to double, which encoding/csv either refuses or lets run on into the rows below.
type splitter struct {
	delimiter byte
	// nextLine, unless it is nil, gives the line with which a field in quotes goes on.
	nextLine func() (line string, ok bool)
}

// split appends the fields of a line, which has no line end.
func (s splitter) split(fields []field, line string) ([]field, error) {
	for hasMore := true; hasMore; {
		var text string
		quoted, isQuoted := strings.CutPrefix(strings.TrimLeft(line, " "), `"`)
		if isQuoted && !s.startsWithQuotedWord(quoted) {
			var err error
			text, line, err = s.cutQuoted(quoted)
			if err != nil {
				return nil, err
			}
			_, line, hasMore = s.cut(line)
		} else {
			text, line, hasMore = s.cut(line)
		}
		fields = append(fields, field{text: numplan.TrimCell(text), isQuoted: isQuoted})
	}
	return fields, nil
}

func (s splitter) cut(line string) (before, after string, found bool) {
	i := strings.IndexByte(line, s.delimiter)
	if i < 0 {
		return line, "", false
	}
	return line[:i], line[i+1:], true
}

// startsWithQuotedWord takes what follows a field's opening quote. It reports whether that quote is only
// around the first words, as in "North" Ltd.
func (s splitter) startsWithQuotedWord(quoted string) bool {
	text, _, _ := s.cut(quoted)
	_, after, hasQuote := strings.Cut(text, `"`)
	after = strings.TrimSpace(after)
	return hasQuote && after != "" && !strings.HasPrefix(after, `"`) && !strings.HasSuffix(after, `"`)
}

// cutQuoted takes what follows a field's opening quote. It returns the field's text, and the rest of the
// line after its closing quote.
func (s splitter) cutQuoted(quoted string) (text, rest string, err error) {
	var field strings.Builder
	hasStrayQuote := false
	for lines := 1; ; {
		before, after, hasQuote := strings.Cut(quoted, `"`)
		field.WriteString(before)
		switch {
		case !hasQuote:
			if s.nextLine == nil || hasStrayQuote || lines == maxFieldLines {
				return "", "", errQuote
			}
			next, ok := s.nextLine()
			if !ok {
				return "", "", errQuote
			}
			field.WriteByte('\n')
			quoted = next
			lines++
			continue
		case s.endsField(after):
			return field.String(), after, nil
		case after[0] == '"' && (!hasStrayQuote || !s.endsField(after[1:])):
			after = after[1:]
		case lines > 1 || !s.closesBeforeDelimiter(after):
			return "", "", errQuote
		default:
			hasStrayQuote = true
		}
		field.WriteByte('"')
		quoted = after
	}
}

// endsField reports whether nothing but spaces is left of a field.
func (s splitter) endsField(rest string) bool {
	rest = strings.TrimLeft(rest, " ")
	return rest == "" || rest[0] == s.delimiter
}

// closesBeforeDelimiter reports whether the text up to the next delimiter ends with a quote. If not, a stray
// quote may as well be the start of another field.
func (s splitter) closesBeforeDelimiter(rest string) bool {
	text, _, _ := s.cut(rest)
	return strings.HasSuffix(strings.TrimSpace(text), `"`)
}

// textOf returns the text of the field with an index. A field that a line lacks is empty.
func textOf(fields []field, i int) string {
	if i >= len(fields) {
		return ""
	}
	return fields[i].text
}

// countFilled counts the fields that are not empty.
func countFilled(fields []field) int {
	count := 0
	for _, f := range fields {
		if f.text != "" {
			count++
		}
	}
	return count
}
