package numfile

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

const (
	// delimiters has the characters that may part the fields of a file. Where several would do, the first
	// is taken, since it is the least likely to be a part of a cell.
	delimiters = "\t|;,"
	// maxPreamble is how many lines of titles and notes may come before the header.
	maxPreamble = 100
)

// A line is one line of a file, without its line end.
type line struct {
	text     string
	number   int
	hasEnded bool // Whether it had a line end.
}

// spreadsheetError matches a line whose first cell is one whose formula has failed.
var spreadsheetError = regexp.MustCompile(`^#(N/A|[\p{Lu}/0_]+[!?]|#+)[,;|\t]`)

func (l line) isComment() bool {
	return strings.HasPrefix(l.text, "#") && !spreadsheetError.MatchString(l.text)
}

// fields splits the line by itself, and closes a quote that it leaves open. It returns nil if it cannot.
func (l line) fields(delimiter byte) []field {
	closeQuote := func() (string, bool) { return `"`, true }
	fields, _ := splitter{delimiter: delimiter, nextLine: closeQuote}.split(nil, l.text)
	return fields
}

// headings reads the line as a header. That may be marked as a comment, as it is in many dumps.
func (l line) headings(delimiter byte) []string {
	l.text = strings.TrimPrefix(l.text, "#")
	var headings []string
	for _, f := range l.fields(delimiter) {
		headings = append(headings, headingOf(f.text))
	}
	return headings
}

// openSheet reads a file up to its first row, and so learns its delimiter and its columns.
func openSheet(r io.Reader, path string, layout Layout, source *Source) (*sheet, error) {
	s := &sheet{text: textfile.NewReader(r, path)}
	// The lines that are left of these are read again, as rows.
	for len(s.ahead) <= maxPreamble {
		next, err := s.readFromFile()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		s.ahead = append(s.ahead, next)
	}

	var found bool
	if layout.needsHeader() {
		found = s.findHeader(&layout)
	} else {
		found = s.findFirstRow(&layout, source)
	}
	if !found {
		at, err := explainMisfit(s.ahead, &layout, source)
		return nil, &textfile.Error{Path: path, Line: at, Err: err}
	}
	if err := layout.checkHeadings(s.headings); err != nil {
		return nil, &textfile.Error{Path: path, Line: s.firstLine, Err: err}
	}
	return s, nil
}

// findHeader looks for the first line that has the headings which a layout needs. A comment counts only if
// no other line does.
func (s *sheet) findHeader(layout *Layout) bool {
	for _, inComments := range []bool{false, true} {
		for i, candidate := range s.ahead {
			if candidate.isComment() == inComments && s.takeHeader(candidate, layout) {
				s.ahead = s.ahead[i+1:]
				return true
			}
		}
	}
	return false
}

func (s *sheet) takeHeader(candidate line, layout *Layout) bool {
	for _, delimiter := range []byte(delimiters) {
		headings := candidate.headings(delimiter)
		if templates, fits := layout.withHeader(headings); fits && len(headings) >= cellsNeeded(templates) {
			s.begin(candidate, delimiter, templates)
			s.headings = headings
			return true
		}
	}
	return false
}

func (s *sheet) begin(first line, delimiter byte, templates []template) {
	s.splitter = splitter{delimiter: delimiter, nextLine: s.continueField}
	s.templates = templates
	s.firstLine = first.number
	s.width = len(first.fields(delimiter))
}

// cellsNeeded returns how many cells a line must have for the templates that make a row's number and service.
func cellsNeeded(templates []template) int {
	count := 0
	for _, t := range templates {
		if t.column == numplan.NumberColumn || t.column == numplan.URIColumn || t.column == numplan.RouteColumn {
			for _, cell := range t.cells() {
				count = max(count, cell.field+1)
			}
		}
	}
	return count
}
