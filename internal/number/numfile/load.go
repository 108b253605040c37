package numfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/base/progress"

	"github.com/waypost-dns/waypost/ddds"
	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Source says where a table comes from, and how to read it. Only some files are required.
type Source struct {
	Files []string
	// RouteFiles have routes. They have our own columns, whatever the Layout.
	RouteFiles []string
	// Readers has the content of those files, by name, that are not to be opened.
	Readers map[string]io.Reader
	// MaxUnpacked is the most bytes that a gzipped file may hold. With 0, that is 256 GiB.
	MaxUnpacked int64

	Layout Layout
	// Syntax is how messages spell the options that they suggest.
	Syntax Syntax
	// Region is that of phone numbers without a plus sign.
	Region string
	// Space is that of identifiers without a scheme.
	Space e164.Space
	// RangesAsPrefixes makes blocks of the ranges.
	RangesAsPrefixes bool
	// Served is the identifiers that queries can ask for. If it is set, a row for others causes a warning.
	Served []Served

	// CheckEntry may refuse a number, a block, or an end of a range. It gets any route, but no answer.
	CheckEntry func(numplan.Entry) error
	// CheckRule may refuse a record.
	CheckRule func(ddds.Rule) error
	// HasRoute, unless it is nil, may vouch for a route that entries name and no file defines.
	HasRoute func(numplan.Route) bool
	// Report is given the fault of every bad row, and Load then ends with ErrBadRows. Without it, Load
	// ends with the first fault.
	Report func(error)
	// Progress is told how far the reading of a large file has come.
	Progress progress.Reporter
}

// ParseRanges reads "numbers" or "prefixes", as a value for Source.RangesAsPrefixes.
func ParseRanges(text string) (asPrefixes bool, err error) {
	if text != "numbers" && text != "prefixes" {
		return false, fmt.Errorf("%q is not numbers or prefixes", text)
	}
	return text == "prefixes", nil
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
	// Deleted has the entries and routes that rows have deleted, and no later row has set again.
	Deleted *numindex.Index
	// Modified is the latest modification time of the files.
	Modified time.Time
	// Warnings says what was odd in the files, but no reason to refuse them.
	Warnings []string

	endings map[string]*ending // By file.
}

// Load reads a table. A fault that has a place in a file is a *textfile.Error.
func Load(source Source) (*Table, error) { return load(source, nil) }

// load is Load for files whose previous version may be known.
func load(source Source, previous *Table) (*Table, error) {
	l := &loader{
		Source:    source,
		builder:   numindex.Builder{RangesAsPrefixes: source.RangesAsPrefixes},
		previous:  previous,
		endings:   make(map[string]*ending),
		firstUses: make(map[numplan.Route]numplan.Position),
		warnedOf:  make(map[string]bool),
	}
	for _, path := range source.RouteFiles {
		if err := l.loadFile(path, Layout{}); err != nil {
			return nil, err
		}
	}
	for _, path := range source.Files {
		if err := l.loadFile(path, source.Layout); err != nil {
			return nil, err
		}
	}

	index, deleted, err := l.builder.Build(l.refuse)
	if err != nil {
		return nil, err
	}
	if err := l.checkRoutesExist(index); err != nil {
		return nil, err
	}
	if l.badRows > 0 {
		return nil, fmt.Errorf("%w: %d", ErrBadRows, l.badRows)
	}
	l.warnOfImpossibleNumbers()
	return &Table{Index: index, Deleted: deleted, Modified: l.modified, Warnings: l.warnings, endings: l.endings}, nil
}

// A loader is the state of one call of Load.
type loader struct {
	Source
	builder  numindex.Builder
	previous *Table
	modified time.Time
	endings  map[string]*ending
	// firstUses has, for each spelling of a route, the first entry that names it.
	firstUses map[numplan.Route]numplan.Position

	warnings   []string
	warnedOf   map[string]bool // The formats that warnOnce has used.
	impossible impossibleNumbers
	badRows    int // How many faults Report has been given.
}

func (l *loader) loadFile(path string, layout Layout) error {
	if content := l.Readers[path]; content != nil {
		return l.loadRows(path, layout, content)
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
	return l.loadRows(path, layout, file)
}

// loadRows gives the builder the records of all rows of a file.
func (l *loader) loadRows(path string, layout Layout, file io.Reader) error {
	text, err := unpack(file, path, cmp.Or(l.MaxUnpacked, maxUnpackedBytes))
	if err != nil {
		return err
	}
	sheet, err := openSheet(text, path, layout, &l.Source)
	if err != nil {
		return err
	}
	l.warnOfHeader(sheet, path, layout)

	end := new(ending)
	l.endings[path] = end
	if l.previous != nil && l.previous.endings[path] != nil {
		end.earlier = l.previous.endings[path].last
	}
	meter := l.Progress.Start("Reading "+path, "rows")
	for {
		meter.Step()
		err := l.loadNextRow(sheet, path, end)
		if errors.Is(err, errEndOfFile) {
			break
		}
		if err != nil {
			return err
		}
	}
	start := numplan.Position{File: path, Line: sheet.firstLine}
	if sheet.leftOut > 0 {
		l.warn(start, "rows that are left out, since a cell with a question mark is empty: %d", sheet.leftOut)
	} else if end.rows == 0 {
		l.warn(start, "there are no rows below the header")
	}
	if sheet.text.Line() == 0 || sheet.text.HadLineEnd() {
		return nil
	}
	return l.checkOpenEnding(end, numplan.Position{File: path, Line: sheet.text.Line()})
}

// errEndOfFile tells the end of a sheet from an io.EOF that a check may have met elsewhere.
var errEndOfFile = errors.New("the file has no more rows")

// loadNextRow loads or refuses one row. It returns an error only if no further row is to be read.
func (l *loader) loadNextRow(sheet *sheet, path string, end *ending) error {
	var row numplan.Row
	line, fault := sheet.next(&row)
	if errors.Is(fault, io.EOF) {
		return errEndOfFile
	}
	if fault != nil && line.number == 0 {
		return fault
	}

	at := numplan.Position{File: path, Line: line.number}
	item := numindex.Item{At: at}
	if fault == nil {
		item, fault = l.addRow(&row, at, hasColumn(sheet.templates, numplan.NumberColumn))
	}
	end.add(line, item)
	if fault != nil {
		// A row may be bad only because the file could not be read to its end.
		if !line.hasEnded {
			if _, err := sheet.readLine(); err != nil && !errors.Is(err, io.EOF) {
				return err
			}
		}
		return l.refuse(at, fault)
	}
	if err := l.builder.CheckSize(); err != nil {
		return errorAt(at, err)
	}
	return nil
}

// checkRoutesExist refuses the first entry of each route that is defined nowhere.
func (l *loader) checkRoutesExist(index *numindex.Index) error {
	isSettled := make(map[string]bool)
	for route := range index.Routes() {
		isSettled[route.Key()] = true
	}
	byPosition := func(a, b numplan.Route) int {
		return cmp.Or(cmp.Compare(l.firstUses[a].File, l.firstUses[b].File), l.firstUses[a].Line-l.firstUses[b].Line)
	}
	for _, route := range slices.SortedFunc(maps.Keys(l.firstUses), byPosition) {
		if isSettled[route.Key()] || (l.HasRoute != nil && l.HasRoute(route)) {
			continue
		}
		isSettled[route.Key()] = true
		fault := fmt.Errorf(`the route %q is not defined; give it a row in a table with "route" and "uri"`, route)
		if err := l.refuse(l.firstUses[route], fault); err != nil {
			return err
		}
	}
	return nil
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
