package numfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

const (
	// delimiters has the characters that may part the fields of a file.
	delimiters = ",;\t|"
	// maxPreamble is how many lines of titles and notes may come before the header.
	maxPreamble = 100

	// mainColumns is how many columns, counted from the first, always mean what their names say. A
	// table of phone numbers may keep notes under the names of the others, such as "role".
	mainColumns = numplan.RoleColumn
)

// A sheet reads the rows of one CSV file.
type sheet struct {
	csv        *csv.Reader
	headerLine int
	// width is how many fields the header has.
	width int
	// fieldOf has, for each column, the index of its field in a line, or -1 if the file lacks the column.
	fieldOf [numplan.ColumnCount]int
	// ignored has the names in the header that are no columns of ours.
	ignored []string
}

// openSheet reads a file up to its header, which tells the delimiter and the columns.
func openSheet(r io.Reader, path string) (*sheet, error) {
	text := textfile.NewReader(r, path)
	for text.Line() < maxPreamble {
		line, err := text.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		names, delimiter, isHeader := parseHeader(string(line))
		if !isHeader {
			continue
		}

		s := &sheet{csv: newCSVReader(text, delimiter), headerLine: text.Line(), width: len(names)}
		if err := s.findColumns(names); err != nil {
			return nil, &textfile.Error{Path: path, Line: s.headerLine, Err: err}
		}
		return s, nil
	}
	err := errors.New(`there is no header row with the columns "number" and "uri"`)
	return nil, &textfile.Error{Path: path, Line: 1, Err: err}
}

// parseHeader looks for a delimiter with which a line names the columns that every table needs. It
// returns all the names, in lower case.
func parseHeader(line string) (names []string, delimiter rune, ok bool) {
	for _, delimiter := range delimiters {
		names, err := newCSVReader(strings.NewReader(line), delimiter).Read()
		if err != nil {
			continue
		}
		for i, name := range names {
			names[i] = strings.ToLower(numplan.TrimCell(name))
		}
		if slices.Contains(names, numplan.NumberColumn.String()) && slices.Contains(names, numplan.URIColumn.String()) {
			return names, delimiter, true
		}
	}
	return nil, 0, false
}

func newCSVReader(r io.Reader, delimiter rune) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma = delimiter
	reader.Comment = '#'
	reader.FieldsPerRecord = -1 // Lines may differ in length.
	reader.ReuseRecord = true
	reader.TrimLeadingSpace = delimiter != '\t'
	return reader
}

// findColumns notes which field of a line holds each column.
func (s *sheet) findColumns(names []string) error {
	for column := range numplan.ColumnCount {
		name := column.String()
		field := slices.Index(names, name)
		if column < mainColumns && slices.Contains(names[field+1:], name) {
			return fmt.Errorf("there are two columns named %q", name)
		}
		s.fieldOf[column] = field
	}

	known := numplan.Header()
	for _, name := range names {
		if name != "" && !slices.Contains(known[:], name) {
			s.ignored = append(s.ignored, name)
		}
	}
	return nil
}

// next reads the next row that is neither blank nor a header, and returns its line. At the end of the
// file it returns io.EOF. An error that comes with a line is the fault of that row alone, and reading
// may go on. Any other comes with the line 0.
func (s *sheet) next(row *numplan.Row) (line int, err error) {
	for {
		fields, err := s.csv.Read()
		if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			return s.headerLine + malformed.StartLine, malformed.Err
		}
		if err != nil {
			return 0, err
		}
		linesAfterHeader, _ := s.csv.FieldPos(0)
		line := s.headerLine + linesAfterHeader

		if s.hasExtraFields(fields) {
			// The most likely cause is a URI that was cut at a delimiter.
			return line, fmt.Errorf(
				"the row has more fields than the header; put quotes around a field that contains %q", s.csv.Comma)
		}
		s.fill(row, fields)
		if !isBlank(row) && !s.isHeader(row) {
			return line, nil
		}
	}
}

// hasExtraFields reports whether a line has text to the right of the header's last field.
func (s *sheet) hasExtraFields(fields []string) bool {
	return len(fields) > s.width && numplan.TrimCell(strings.Join(fields[s.width:], "")) != ""
}

// fill sets each cell of a row from the fields of a line.
func (s *sheet) fill(row *numplan.Row, fields []string) {
	for column, field := range s.fieldOf {
		row[column] = ""
		if 0 <= field && field < len(fields) {
			row[column] = numplan.TrimCell(fields[field])
		}
	}
}

// isBlank reports whether a row is empty, but for the cells that may hold notes.
func isBlank(row *numplan.Row) bool {
	for _, cell := range row[:mainColumns] {
		if cell != "" {
			return false
		}
	}
	return true
}

// isHeader reports whether a row repeats the header, as happens where two exports were joined.
func (s *sheet) isHeader(row *numplan.Row) bool {
	for column := range numplan.ColumnCount {
		if s.fieldOf[column] >= 0 && !strings.EqualFold(row[column], column.String()) {
			return false
		}
	}
	return true
}

// bytesRead returns how much of the file has been read since the header.
func (s *sheet) bytesRead() int64 {
	return s.csv.InputOffset()
}
