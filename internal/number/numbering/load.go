package numbering

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

// maxTableBytes limits the RDATA of all rows: some fifty million of them.
const maxTableBytes = min(3<<30, math.MaxInt)

// Source says where a table comes from.
type Source struct {
	Files []string
	// Content, unless it is nil, is that of the only file, which need not exist.
	Content []byte
	Region  string     // of numbers without a plus sign; may be empty
	Space   e164.Space // of identifiers without a scheme
	// Served, unless it is empty, is what can be asked for. Other rows cause a warning.
	Served []Served
	// Check, unless it is nil, may refuse a number, a block's prefix or an end of a range.
	Check func(e164.Identifier) error
	// CheckRow, unless it is nil, may refuse a record for a number, a block or the start of a range.
	CheckRow func(Subject, ddds.Rule) error
	// Report, unless it is nil, is given every bad row, and Load then ends with ErrBadRows.
	Report func(error)
}

// Served is the identifiers of a space whose path starts with Prefix.
type Served struct {
	Space  e164.Space
	Prefix string
}

// ErrBadRows means that Source.Report has been called.
var ErrBadRows = errors.New("the table has bad rows")

// A row is one NAPTR record for a pattern.
type row struct {
	pattern
	file, line uint32
	ttl        uint32
	data       answerRef // in loader.data
}

type loader struct {
	Source
	table  Table
	rows   []row
	data   []byte
	warned map[string]bool
	bad    int
}

// Load reads a table. A fault that has a place is a *textfile.Error.
func Load(source Source) (*Table, error) {
	l := &loader{Source: source, warned: make(map[string]bool)}
	for i := range source.Files {
		if err := l.readFile(uint32(i)); err != nil {
			return nil, err
		}
	}
	if err := l.build(); err != nil {
		return nil, err
	}
	if l.bad > 0 {
		return nil, fmt.Errorf("%w: %d", ErrBadRows, l.bad)
	}
	table := l.table // a pointer into the loader would keep all its rows
	return &table, nil
}

func (l *loader) readFile(index uint32) error {
	if l.Content != nil {
		return l.read(index, bytes.NewReader(l.Content), int64(len(l.Content)))
	}
	file, err := os.Open(l.Files[index])
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.ModTime().After(l.table.Modified) {
		l.table.Modified = info.ModTime()
	}
	return l.read(index, file, info.Size())
}

func (l *loader) read(index uint32, file io.Reader, size int64) error {
	path := l.Files[index]
	sheet, err := openSheet(file, path)
	if err != nil {
		return err
	}
	if len(sheet.ignored) > 0 {
		l.warn(path, sheet.headerLine, "these columns mean nothing here and are ignored: %q", sheet.ignored)
	}
	for before, dataBefore, count := len(l.rows), len(l.data), 1; ; count++ {
		cells, line, err := sheet.next()
		if errors.Is(err, io.EOF) {
			if len(l.rows) == before {
				l.warn(path, sheet.headerLine, "there are no rows below the header")
			}
			return nil
		} else if err != nil && line == 0 {
			return err
		}
		r := row{file: index, line: uint32(line)}
		if err == nil {
			err = l.addRow(r, cells)
		}
		if err != nil {
			if err := l.refuse(r, err); err != nil {
				return err
			}
		}
		if count == sampleRows {
			l.reserve(len(l.rows)-before, len(l.data)-dataBefore, float64(size)/float64(sheet.rows.InputOffset()))
		}
		if len(l.data) > maxTableBytes {
			return l.fault(r, fmt.Errorf("the table is larger than %d bytes", maxTableBytes))
		}
	}
}

// sampleRows is how many rows of a file tell what the rest will need.
const sampleRows = 10_000

// reserve makes room at once for a multiple of the sample, which saves copying all
// rows again and again.
func (l *loader) reserve(rows, size int, multiple float64) {
	multiple *= 1.05
	if multiple*float64(size) < maxTableBytes {
		l.rows, l.data = slices.Grow(l.rows, int(multiple*float64(rows))), slices.Grow(l.data, int(multiple*float64(size)))
	}
}

func (l *loader) warn(path string, line int, format string, args ...any) {
	l.table.Warnings = append(l.table.Warnings, fmt.Sprintf("%s:%d: %s", path, line, fmt.Sprintf(format, args...)))
}

func (l *loader) fault(r row, err error) error {
	return &textfile.Error{Path: l.Files[r.file], Line: int(r.line), Err: err}
}

// refuse returns the error for a row, or reports it and returns nil.
func (l *loader) refuse(r row, err error) error {
	err = l.fault(r, err)
	if l.Report == nil {
		return err
	}
	l.Report(err)
	l.bad++
	return nil
}

// warnOnce warns of the first row of its kind.
func (l *loader) warnOnce(r row, format string, args ...any) {
	if !l.warned[format] {
		l.warned[format] = true
		l.warn(l.Files[r.file], int(r.line), format, args...)
	}
}

func (l *loader) addRow(r row, c cells) error {
	if c[numberColumn] == "" {
		return errors.New("the number is missing")
	}
	pattern, id, err := l.parsePattern(c[numberColumn])
	if err == nil && l.Check != nil {
		err = l.Check(id)
		if err == nil && pattern.kind == numberRange {
			err = l.Check(pattern.high.identifier())
		}
	}
	if err != nil {
		return err
	}
	records, errRecords := c.records(id, pattern.kind == exactNumber)
	ttl, errTTL := c.integer(ttlColumn, DefaultTTL, math.MaxInt32)
	if err := cmp.Or(errRecords, errTTL); err != nil {
		return err
	}

	for i := 0; i < len(records) && l.CheckRow != nil; i++ {
		if err := l.CheckRow(Subject{id, pattern.kind == block}, ddds.Rule(zone.Record{Data: records[i]}.NAPTR())); err != nil {
			return err
		}
	}

	if !l.serves(pattern) {
		l.warnOnce(r, "%s is the first entry outside the served zones, where no query reaches it", c[numberColumn])
	}
	if c[roleColumn] != "" && id.Space().Roles() == nil {
		l.warnOnce(r, "only goods, books and vehicles have roles, so %q is ignored", c[roleColumn])
	}
	if c[uriColumn] != "" && c[regexpColumn]+c[replacementColumn]+c[flagsColumn] != "" {
		l.warnOnce(r, "flags, regexp and replacement are ignored in a row with a URI")
	}
	r.pattern, r.ttl = pattern, uint32(ttl)
	for _, data := range records {
		if rule := ddds.Rule(zone.Record{Data: data}.NAPTR()); rule.Private() {
			l.warnOnce(r, "%s is for private networks only; do not serve it in the public DNS", rule.Service)
		}
		r.data = answerRef{uint32(len(l.data)), uint32(len(l.data) + len(data))}
		l.data, l.rows = append(l.data, data...), append(l.rows, r)
	}
	return nil
}

func (l *loader) serves(p pattern) bool {
	return len(l.Served) == 0 || slices.ContainsFunc(l.Served, func(s Served) bool {
		n, high := min(len(s.Prefix), p.low.len()), p.low
		if p.kind == numberRange {
			high = p.high
		}
		k := pathKey(s.Space, s.Prefix[:n])
		return p.low.prefix(n).compare(k) <= 0 && k.compare(high.prefix(n)) <= 0
	})
}
