package numfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Source says where a table comes from, and how to read it. Only Files is required.
type Source struct {
	Files []string
	// Content, unless it is nil, is read in place of the only file, which then need not exist.
	Content []byte

	// Region is that of phone numbers without a plus sign.
	Region string
	// Space is that of identifiers without a scheme.
	Space e164.Space
	// Served is the identifiers that queries can ask for. If it is set, a row for others causes a warning.
	Served []Served

	// CheckIdentifier may refuse a number, the prefix of a block, or an end of a range.
	CheckIdentifier func(e164.Identifier) error
	// CheckRecord may refuse a record of a number, of a block, or of the first number of a range.
	CheckRecord func(numplan.Subject, ddds.Rule) error
	// Report is given the fault of every bad row, and Load then ends with ErrBadRows. Without it, Load
	// ends with the first fault.
	Report func(error)
}

// Served stands for the identifiers of a space whose path starts with a prefix.
type Served struct {
	Space  e164.Space
	Prefix string
}

// ErrBadRows means that Source.Report has been called.
var ErrBadRows = errors.New("the table has bad rows")

// Table is the content of a Source at one moment.
type Table struct {
	*numindex.Index
	// Modified is the latest modification time of the files.
	Modified time.Time
	// Warnings says what was odd in the files, but no reason to refuse them.
	Warnings []string
}

// Load reads a table. A fault that has a place in a file is a *textfile.Error.
func Load(source Source) (*Table, error) {
	l := &loader{Source: source, warnedOf: make(map[string]bool)}
	for _, path := range source.Files {
		if err := l.loadFile(path); err != nil {
			return nil, err
		}
	}
	index, err := l.builder.Build(l.refuse)
	if err != nil {
		return nil, err
	}
	if l.badRows > 0 {
		return nil, fmt.Errorf("%w: %d", ErrBadRows, l.badRows)
	}
	return &Table{Index: index, Modified: l.modified, Warnings: l.warnings}, nil
}

// A loader is the state of one call of Load.
type loader struct {
	Source
	builder  numindex.Builder
	modified time.Time
	warnings []string
	warnedOf map[string]bool // The formats that warnOnce has used.
	badRows  int             // How many faults Report has been given.
}

func (l *loader) loadFile(path string) error {
	if l.Content != nil {
		return l.loadRows(path, bytes.NewReader(l.Content), int64(len(l.Content)))
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()

	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.ModTime().After(l.modified) {
		l.modified = info.ModTime()
	}
	return l.loadRows(path, file, info.Size())
}

// sampleRows is how many rows of a file are read before the memory for the rest is estimated.
const sampleRows = 10_000

// loadRows gives the builder the records of all rows of a file.
func (l *loader) loadRows(path string, file io.Reader, fileSize int64) error {
	sheet, err := openSheet(file, path)
	if err != nil {
		return err
	}
	header := numplan.Position{File: path, Line: sheet.headerLine}
	if len(sheet.ignored) > 0 {
		l.warn(header, "these columns mean nothing here and are ignored: %q", sheet.ignored)
	}

	before := l.builder.Size()
	for count := 1; ; count++ {
		err := l.loadNextRow(sheet, path)
		if errors.Is(err, errEndOfFile) {
			break
		}
		if err != nil {
			return err
		}
		if count == sampleRows {
			l.reserve(before, float64(fileSize)/float64(sheet.bytesRead()))
		}
	}
	if l.builder.Size() == before {
		l.warn(header, "there are no rows below the header")
	}
	return nil
}

// errEndOfFile tells the end of a sheet from an io.EOF that a check may have met elsewhere.
var errEndOfFile = errors.New("the file has no more rows")

// loadNextRow loads or refuses one row. It returns an error only if no further row is to be read.
func (l *loader) loadNextRow(sheet *sheet, path string) error {
	var row numplan.Row
	line, fault := sheet.next(&row)
	if errors.Is(fault, io.EOF) {
		return errEndOfFile
	}
	if fault != nil && line == 0 {
		return fault
	}

	at := numplan.Position{File: path, Line: line}
	if fault == nil {
		fault = l.addRow(&row, at)
	}
	if fault != nil {
		return l.refuse(at, fault)
	}
	if l.builder.Size().Bytes > numindex.MaxBytes {
		return errorAt(at, fmt.Errorf("the table is larger than %d bytes", numindex.MaxBytes))
	}
	return nil
}

// reserve makes room for a whole file, which is some multiple of the sample that has been read since
// the builder had an earlier size.
func (l *loader) reserve(earlier numindex.Size, multiple float64) {
	const margin = 1.05
	multiple *= margin

	now := l.builder.Size()
	records := multiple * float64(now.Records-earlier.Records)
	size := multiple * float64(now.Bytes-earlier.Bytes)
	if size < numindex.MaxBytes {
		l.builder.Grow(numindex.Size{Records: int(records), Bytes: int(size)})
	}
}

func errorAt(at numplan.Position, err error) error {
	return &textfile.Error{Path: at.File, Line: at.Line, Err: err}
}

// refuse deals with a bad row. If the source has a Report, it calls that and returns nil, so that
// loading goes on. Otherwise it returns the fault with its position.
func (l *loader) refuse(at numplan.Position, fault error) error {
	err := errorAt(at, fault)
	if l.Report == nil {
		return err
	}
	l.Report(err)
	l.badRows++
	return nil
}

func (l *loader) warn(at numplan.Position, format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf("%s:%d: %s", at.File, at.Line, fmt.Sprintf(format, args...)))
}

// warnOnce is like warn, but only for the first row that has this kind of oddity.
func (l *loader) warnOnce(at numplan.Position, format string, args ...any) {
	if !l.warnedOf[format] {
		l.warnedOf[format] = true
		l.warn(at, format, args...)
	}
}
