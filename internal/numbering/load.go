package numbering

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/textfile"
)

// What a row gets for a column that it leaves out.
const (
	DefaultOrder      = 100
	DefaultPreference = 10
	DefaultTTL        = 300
)

// maxTableBytes limits the RDATA of all rows: some fifty million of them.
const maxTableBytes = min(3<<30, math.MaxInt)

// Source says where a table comes from.
type Source struct {
	Files  []string
	Region string // of numbers without a plus sign; may be empty
	// Prefixes is the digits that the served numbers start with. Other rows
	// cause a warning. With no prefixes, every number is served.
	Prefixes []string
}

// A row is one NAPTR record for a pattern.
type row struct {
	pattern
	file, line uint32
	ttl        uint32
	data       answerRef // in loader.data
}

type loader struct {
	Source
	table    Table
	rows     []row
	data     []byte
	unserved int
}

// Load reads a table. A fault that has a place is a *textfile.Error.
func Load(source Source) (*Table, error) {
	l := &loader{Source: source}
	for i := range source.Files {
		if err := l.readFile(uint32(i)); err != nil {
			return nil, err
		}
	}
	if err := l.build(); err != nil {
		return nil, err
	}
	table := l.table // a pointer into the loader would keep all its rows
	return &table, nil
}

func (l *loader) readFile(index uint32) error {
	path := l.Files[index]
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.ModTime().After(l.table.Modified) {
		l.table.Modified = info.ModTime()
	}
	sheet, err := openSheet(file, path)
	if err != nil {
		return err
	}
	if len(sheet.ignored) > 0 {
		l.warn(path, sheet.headerLine, "these columns mean nothing here and are ignored: %q", sheet.ignored)
	}
	for before := len(l.rows); ; {
		cells, line, err := sheet.next()
		if errors.Is(err, io.EOF) {
			if len(l.rows) == before {
				l.warn(path, sheet.headerLine, "there are no rows below the header")
			}
			return nil
		} else if err != nil {
			return err
		}
		r := row{file: index, line: uint32(line)}
		if err := l.addRow(r, cells); err != nil {
			return l.fault(r, err)
		}
	}
}

func (l *loader) warn(path string, line int, format string, args ...any) {
	l.table.Warnings = append(l.table.Warnings, fmt.Sprintf("%s:%d: %s", path, line, fmt.Sprintf(format, args...)))
}

func (l *loader) fault(r row, err error) error {
	return &textfile.Error{Path: l.Files[r.file], Line: int(r.line), Err: err}
}

func (l *loader) addRow(r row, c cells) error {
	for _, required := range []column{numberColumn, uriColumn} {
		if c[required] == "" {
			return fmt.Errorf("the %s is missing", columnNames[required])
		}
	}
	pattern, number, err := parsePattern(c[numberColumn], l.Region)
	if err != nil {
		return err
	}
	fields, err := services(c[serviceColumn], c[uriColumn])
	if err != nil {
		return err
	}
	expression, err := substitution(c[uriColumn], number)
	if err != nil {
		return err
	}
	order, errOrder := c.integer(orderColumn, DefaultOrder, math.MaxUint16)
	preference, errPreference := c.integer(preferenceColumn, DefaultPreference, math.MaxUint16)
	ttl, errTTL := c.integer(ttlColumn, DefaultTTL, math.MaxInt32)
	for _, err := range []error{errOrder, errPreference, errTTL} {
		if err != nil {
			return err
		}
	}

	if !l.serves(pattern) {
		if l.unserved++; l.unserved == 1 {
			l.warn(l.Files[r.file], int(r.line), "%s is the first entry outside the served zones, where no query reaches it", c[numberColumn])
		}
	}
	r.pattern, r.ttl = pattern, uint32(ttl)
	for _, service := range fields {
		r.data.start = uint32(len(l.data))
		l.data = appendNAPTR(l.data, uint16(order), uint16(preference), service, expression)
		r.data.end = uint32(len(l.data))
		l.rows = append(l.rows, r)
	}
	if len(l.data) > maxTableBytes {
		return fmt.Errorf("the table is larger than %d bytes", maxTableBytes)
	}
	return nil
}

func (l *loader) serves(p pattern) bool {
	return len(l.Prefixes) == 0 || slices.ContainsFunc(l.Prefixes, func(prefix string) bool {
		n := min(len(prefix), p.low.len())
		k := keyOf(prefix[:n])
		return p.low.prefix(n) <= k && k <= max(p.low, p.high).prefix(n)
	})
}

func (c cells) integer(col column, fallback, most uint64) (uint64, error) {
	if c[col] == "" {
		return fallback, nil
	}
	// A column with gaps comes out of some tools as 10.0 or 10,00. Three zeros
	// could be thousands.
	text := c[col]
	if i := strings.IndexAny(text, ".,"); i >= 0 && (text[i+1:] == "0" || text[i+1:] == "00") {
		text = text[:i]
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > most {
		return 0, fmt.Errorf("the %s %q is not a whole number from 0 to %d", columnNames[col], c[col], most)
	}
	return n, nil
}
