package numfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// A sheet reads the rows of one CSV file.
type sheet struct {
	text *textfile.Reader
	// ahead has the lines that have been taken from the file, but not yet read as rows.
	ahead []line
	// failure is the error that has ended the file inside a field.
	failure error

	splitter  splitter
	templates []template
	headings  []string // It is nil if the file has no header.
	firstLine int      // That of the header, or else of the first row.
	width     int      // How many fields that line has.
	// doubtfulHeader is the line that was taken for the header, if it might as well be a row.
	doubtfulHeader line

	leftOut int // How many rows the templates have left out.

	fields []field // Those of the current row.
}

func (s *sheet) readFromFile() (line, error) {
	text, err := s.text.ReadLine()
	if err != nil {
		return line{}, err
	}
	return line{text: string(text[:len(text)-1]), number: s.text.Line(), hasEnded: s.text.HadLineEnd()}, nil
}

func (s *sheet) readLine() (line, error) {
	if s.failure != nil {
		return line{}, s.failure
	}
	if len(s.ahead) == 0 {
		return s.readFromFile()
	}
	next := s.ahead[0]
	s.ahead = s.ahead[1:]
	return next, nil
}

// continueField is the splitter's nextLine.
func (s *sheet) continueField() (string, bool) {
	next, err := s.readLine()
	s.failure = err
	return next.text, err == nil
}

// next reads the next row that is neither blank nor a header, and returns its first line. At the end of the
// file it returns io.EOF. An error that comes with a line is the fault of that row alone, and reading
// may go on. Any other comes with the zero line.
func (s *sheet) next(row *numplan.Row) (line, error) {
	for {
		current, err := s.readLine()
		if err != nil {
			return line{}, err
		}
		if current.isComment() {
			continue
		}
		s.fields, err = s.splitter.split(s.fields[:0], current.text)
		if err == nil {
			err = s.checkNotCutAtDelimiter()
		}
		if err != nil {
			return current, err
		}
		if s.isBlank() || s.repeatsHeader() {
			continue
		}
		err = s.fill(row)
		if deletes(row) || !slices.ContainsFunc(s.templates, func(t template) bool { return t.leavesOut(s.fields) }) {
			return current, err
		}
		s.leftOut++
	}
}

var (
	uriWithParameters = regexp.MustCompile(`^(?i)(sips?|tel):`)
	uriParameter      = regexp.MustCompile(`^(?i)(npdi|enumdi|lr|[a-z][a-z0-9.-]*=\S*)$`)
)

// checkNotCutAtDelimiter returns an error if a cell of the current row seems to have run on into the next.
func (s *sheet) checkNotCutAtDelimiter() error {
	if len(s.fields) > s.width && countFilled(s.fields[s.width:]) > 0 {
		model := "header"
		if s.headings == nil {
			model = "first row"
		}
		return fmt.Errorf("the row has more fields than the %s; put quotes around a field that contains %q",
			model, s.splitter.delimiter)
	}
	if s.splitter.delimiter != ';' {
		return nil
	}
	for _, t := range s.templates {
		if t.column != numplan.URIColumn || !t.isOneCell() {
			continue
		}
		i := t.parts[0].field
		next := textOf(s.fields, i+1)
		if uriParameter.MatchString(next) && !s.fields[i].isQuoted && uriWithParameters.MatchString(s.fields[i].text) {
			return fmt.Errorf("the uri ends at a ';', and its parameter %q is in the next column; "+
				"put quotes around the whole uri", next)
		}
	}
	return nil
}

// isBlank reports whether the current row is empty, but for the cells that may hold notes.
func (s *sheet) isBlank() bool {
	return !slices.ContainsFunc(s.templates, func(t template) bool {
		return !mayHoldNotes(t.column) && !t.isBlankIn(s.fields)
	})
}

// repeatsHeader reports whether the current row is the header again, as happens where two exports were joined.
func (s *sheet) repeatsHeader() bool {
	for _, t := range s.templates {
		for _, cell := range t.cells() {
			text := textOf(s.fields, cell.field)
			if cell.field >= len(s.headings) || !strings.EqualFold(text, s.headings[cell.field]) {
				return false
			}
		}
	}
	return true
}

// fill sets each cell of a row from the current fields. It fills all that it can, even if it returns a fault.
func (s *sheet) fill(row *numplan.Row) error {
	*row = numplan.Row{}
	var fault error
	for _, t := range s.templates {
		text, err := t.fill(s.fields)
		row[t.column] = text
		if err == nil {
			continue
		}
		if t.column == numplan.NumberColumn {
			return err
		}
		fault = err
	}
	if deletes(row) {
		return nil // Such a row needs nothing but its number.
	}
	return fault
}

// ignoredHeadings lists the headings that are no columns of ours.
func (s *sheet) ignoredHeadings() []string {
	return slices.DeleteFunc(slices.Clone(s.headings), func(heading string) bool {
		_, err := numplan.ParseColumn(heading)
		return heading == "" || err == nil
	})
}
