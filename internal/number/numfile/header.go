package numfile

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/waypost-dns/waypost/e164"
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

func (l line) isComment() bool { return strings.HasPrefix(l.text, "#") }

// fields splits the line by itself. It returns nil if it cannot.
func (l line) fields(delimiter byte) []field {
	fields, _ := splitter{delimiter: delimiter}.split(nil, l.text)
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

// findFirstRow is for a layout that names all cells by their place. The rows start with the first line that
// has something like a number in the right place. Lines above that are titles, and the last may be a header.
func (s *sheet) findFirstRow(layout *Layout, source *Source) bool {
	templates := layout.withoutHeader()
	var above []line // The lines before the first row that are more than a title.
	for i, candidate := range s.ahead {
		if candidate.isComment() {
			continue
		}
		delimiter, isWideEnough := chooseDelimiter(candidate, templates, source)
		fields := candidate.fields(delimiter)
		isRow := startsLikeNumber(templates, fields) && (isWideEnough || len(fields) > 1 || above != nil)
		isTitle := !isRow && (!isWideEnough || countFilled(fields) < min(2, cellsNeeded(templates)))
		switch {
		case isTitle:
			continue
		case layout.header == headerYes && above == nil, !isRow && layout.header != headerNo:
			above = append(above, candidate)
			continue
		}

		s.begin(candidate, delimiter, templates)
		s.ahead = s.ahead[i:]
		s.takeLinesAbove(above, layout)
		return true
	}

	// A header with no rows below it is an empty table, and so is an empty file that needs no header.
	isEmpty := !slices.ContainsFunc(s.ahead, func(l line) bool { return !l.isComment() && l.text != "" })
	if len(above) == 1 || (isEmpty && layout.header == headerNo) {
		s.ahead = nil
		s.firstLine = 1
		return true
	}
	return false
}

// takeLinesAbove takes the last line above the first row for the header.
func (s *sheet) takeLinesAbove(above []line, layout *Layout) {
	if above == nil {
		return
	}
	header := above[len(above)-1]
	if len(above) > 1 || startsLikeNumber(s.templates, header.fields(s.splitter.delimiter)) {
		s.doubtfulHeader = header
	}
	s.headings = header.headings(s.splitter.delimiter)
	s.width = max(s.width, len(s.headings))
	s.templates, _ = layout.withHeader(s.headings) // The layout is enough by itself.
}

// chooseDelimiter returns the delimiter with which a line has a number in the right place, or else one with
// which it has enough cells. It reports whether it has found either.
func chooseDelimiter(candidate line, templates []template, source *Source) (best byte, isWideEnough bool) {
	mostFields := 0
	for _, delimiter := range []byte(delimiters) {
		fields := candidate.fields(delimiter)
		if len(fields) >= cellsNeeded(templates) && hasNumber(templates, fields, source) {
			return delimiter, true
		}
		if len(fields) > mostFields {
			best = delimiter
			mostFields = len(fields)
		}
	}
	return best, mostFields >= cellsNeeded(templates)
}

func numberTemplate(templates []template) template {
	return templates[slices.IndexFunc(templates, func(t template) bool { return t.column == numplan.NumberColumn })]
}

func hasNumber(templates []template, fields []field, source *Source) bool {
	text, err := numberTemplate(templates).fill(fields)
	if err == nil {
		_, err = numplan.ParsePattern(text, source.Space, source.Region)
	}
	return err == nil
}

// startsLikeNumber reports whether the cells of a line's number are an attempt at one, and not a heading.
func startsLikeNumber(templates []template, fields []field) bool {
	var text strings.Builder
	for _, cell := range numberTemplate(templates).cells() {
		text.WriteString(textOf(fields, cell.field))
	}
	return isLikeNumber(text.String())
}

// isLikeNumber reports whether a text has at least as many digits as letters, or is the block +*.
func isLikeNumber(text string) bool {
	if _, _, hasScheme := e164.CutScheme(text); hasScheme || text == numplan.AnyNumber.String() {
		return true
	}
	if headingOf(text) == "e164" || headingOf(text) == "e.164" {
		return false
	}
	var digits, letters int
	for _, c := range text {
		if unicode.IsDigit(c) {
			digits++
		} else if unicode.IsLetter(c) {
			letters++
		}
	}
	return digits > 0 && digits >= letters
}
