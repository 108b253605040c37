package numbering

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/waypost-dns/waypost/internal/base/textfile"
)

type column int

const (
	numberColumn column = iota
	uriColumn
	serviceColumn
	orderColumn
	preferenceColumn
	ttlColumn
	roleColumn
	// These are for a row with no URI.
	flagsColumn
	regexpColumn
	replacementColumn
	columnCount
)

var columnNames = [columnCount]string{"number", "uri", "service", "order", "preference", "ttl", "role", "flags", "regexp", "replacement"}

// cells is a row's text by column, empty where the file has no such column.
type cells [columnCount]string

// blank looks only at the columns before the role, since in a table of phone numbers the
// others may hold notes.
func (c cells) blank() bool { return [roleColumn]string(c[:]) == [roleColumn]string{} }

const (
	delimiters = ",;\t|"
	// maxPreamble is how many lines of titles and notes may come before the header.
	maxPreamble = 100
)

// A sheet reads the rows of one CSV file.
type sheet struct {
	path       string
	rows       *csv.Reader
	headerLine int
	positions  [columnCount]int // -1 for a column that is not there
	width      int
	ignored    []string // the names of other columns
}

// openSheet reads up to the header, and takes the delimiter from it.
func openSheet(r io.Reader, path string) (*sheet, error) {
	text := textfile.NewReader(r, path)
	for text.Line() < maxPreamble {
		line, err := text.ReadLine()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for _, delimiter := range delimiters {
			names, err := newCSV(strings.NewReader(string(line)), delimiter).Read()
			for i, name := range names {
				names[i] = strings.ToLower(trim(name))
			}
			if err == nil && slices.Contains(names, columnNames[numberColumn]) && slices.Contains(names, columnNames[uriColumn]) {
				s := &sheet{path: path, rows: newCSV(text, delimiter), headerLine: text.Line(), width: len(names)}
				return s, s.setColumns(names)
			}
		}
	}
	return nil, &textfile.Error{Path: path, Line: 1, Err: errors.New(`there is no header row with the columns "number" and "uri"`)}
}

func newCSV(r io.Reader, delimiter rune) *csv.Reader {
	rows := csv.NewReader(r)
	rows.Comma, rows.Comment = delimiter, '#'
	rows.FieldsPerRecord, rows.ReuseRecord = -1, true
	rows.TrimLeadingSpace = delimiter != '\t'
	return rows
}

func (s *sheet) setColumns(names []string) error {
	for c, name := range columnNames {
		s.positions[c] = slices.Index(names, name)
		if column(c) < roleColumn && slices.Contains(names[s.positions[c]+1:], name) {
			return &textfile.Error{Path: s.path, Line: s.headerLine, Err: fmt.Errorf("there are two columns named %q", name)}
		}
	}
	for _, name := range names {
		if name != "" && !slices.Contains(columnNames[:], name) {
			s.ignored = append(s.ignored, name)
		}
	}
	return nil
}

// next returns the next row that is not blank, and its line, or io.EOF. After an
// error that has a line, the rows go on.
func (s *sheet) next() (row cells, line int, err error) {
	for row.blank() || s.isHeader(row) {
		fields, err := s.rows.Read()
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return row, s.headerLine + bad.StartLine, bad.Err
		} else if err != nil {
			return row, 0, err
		}
		line, _ = s.rows.FieldPos(0)
		line += s.headerLine
		// Most likely a URI that was cut at a delimiter.
		if len(fields) > s.width && trim(strings.Join(fields[s.width:], "")) != "" {
			return row, line, fmt.Errorf("the row has more fields than the header; put quotes around a field that contains %q", s.rows.Comma)
		}
		for c, position := range s.positions {
			row[c] = ""
			if 0 <= position && position < len(fields) {
				row[c] = trim(fields[position])
			}
		}
	}
	return row, line, nil
}

// isHeader finds the header again where two exports were joined.
func (s *sheet) isHeader(row cells) bool {
	for c, position := range s.positions {
		if position >= 0 && !strings.EqualFold(row[c], columnNames[c]) {
			return false
		}
	}
	return true
}

func trim(s string) string {
	return strings.TrimFunc(s, func(c rune) bool { return unicode.IsSpace(c) || c > unicode.MaxASCII && unicode.Is(unicode.Cf, c) })
}
