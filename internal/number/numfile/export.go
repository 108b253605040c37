package numfile

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Export says what to write of a zone, and where. The result is a table that loads to the same records, and
// in which a spreadsheet finds no formula.
type Export struct {
	Zone  *zone.Snapshot
	Trees numplan.Trees
	// Wanted, unless it is nil, picks the numbers and blocks. Only the routes that they name are then written.
	Wanted func(numplan.Subject) bool
	// LeftOut, unless it is nil, is told of each other name with NAPTR records or a route, unless those
	// are derived from a block.
	LeftOut func(zone.Name)
	// Routes, unless it is nil, gets the routes as a table of their own. Otherwise they follow the entries.
	Routes io.Writer
}

// Write writes the table. It has a route column only if the zone has routes.
func (e Export) Write(w io.Writer) error {
	columns := columnsFrom(numplan.NumberColumn, numplan.ReplacementColumn)
	if top := numplan.RoutesName(e.Zone.Origin()); e.Zone.Exists(top) {
		columns = append(columns, numplan.RouteColumn)
	}
	out := newRowWriter(w, columns)
	named := e.writeEntries(out)
	if e.Routes != nil {
		if err := out.flush(); err != nil {
			return err
		}
		services := columnsFrom(numplan.URIColumn, numplan.ReplacementColumn)
		out = newRowWriter(e.Routes, slices.Insert(services, 0, numplan.RouteColumn))
	}
	e.writeRoutes(out, named)
	return out.flush()
}

// writeEntries returns the keys of the routes that the entries name.
func (e Export) writeEntries(out rowWriter) map[string]bool {
	origin := e.Zone.Origin()
	derived := blocks.IndexOf(e.Zone)
	named := make(map[string]bool)
	for node, hidden := range e.Zone.Nodes() {
		set := numplan.EntryRecords(node, origin)
		if set.Empty() || derived.IsDerived(set) {
			continue
		}
		if _, isRoute := numplan.RouteAt(node.Owner, origin); isRoute && set.Type == dns.TypeNAPTR {
			continue
		}
		subject, found := e.Trees.Find(node.Owner)
		route := numplan.RouteOf(set, origin)
		if !found || hidden || !IsWritable(subject) || (set.Type == dns.TypeCNAME && route == "") {
			if e.LeftOut != nil {
				e.LeftOut(node.Owner)
			}
			continue
		}
		if e.Wanted != nil && !e.Wanted(subject) {
			continue
		}

		number := subject.WithScheme() // The scheme makes a spreadsheet take the cell for text.
		if route != "" {
			named[route.Key()] = true
			out.write(numplan.Row{
				numplan.NumberColumn: number,
				numplan.TTLColumn:    strconv.Itoa(int(set.TTL)),
				numplan.RouteColumn:  routeCell(route),
			})
			continue
		}
		for record := range set.Records() {
			row := rowOf(subject, record)
			row[numplan.NumberColumn] = number
			out.write(row)
		}
	}
	return named
}

func (e Export) writeRoutes(out rowWriter, named map[string]bool) {
	for route, set := range numplan.RoutesIn(e.Zone) {
		if e.Wanted != nil && !named[route.Key()] {
			continue
		}
		for record := range set.Records() {
			row := rowOf(numplan.AnyNumber, record)
			row[numplan.RouteColumn] = routeCell(route)
			out.write(row)
		}
	}
}

// routeCell writes a route, with the mark of text in front if a spreadsheet would take it for a formula.
func routeCell(route numplan.Route) string {
	if strings.IndexByte(numplan.FormulaStarts, route[0]) >= 0 {
		return "'" + string(route)
	}
	return string(route)
}

func columnsFrom(first, last numplan.Column) []numplan.Column {
	var columns []numplan.Column
	for column := first; column <= last; column++ {
		columns = append(columns, column)
	}
	return columns
}

// A rowWriter writes some columns of rows as CSV. Its flush returns any error in writing.
type rowWriter struct {
	csv     *csv.Writer
	columns []numplan.Column
}

// newRowWriter starts a table with its header.
func newRowWriter(w io.Writer, columns []numplan.Column) rowWriter {
	out := rowWriter{csv: csv.NewWriter(w), columns: columns}
	out.write(numplan.Header())
	return out
}

func (w rowWriter) write(row numplan.Row) {
	cells := make([]string, len(w.columns))
	for i, column := range w.columns {
		cells[i] = row[column]
	}
	_ = w.csv.Write(cells)
}

func (w rowWriter) flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

// IsWritable reports whether a table can have a subject. Not all that has a name can: a bar code may have
// a wrong check digit, for example.
func IsWritable(s numplan.Subject) bool {
	pattern, err := numplan.ParsePattern(s.WithScheme(), e164.Phone, "")
	return err == nil && pattern.Low == s.ID
}

// rowOf fills all cells of a record's row but the number. The row has a URI if one makes the same
// record, and otherwise the record's own fields.
func rowOf(subject numplan.Subject, record zone.Record) numplan.Row {
	naptr := record.NAPTR()
	row := numplan.Row{
		numplan.ServiceColumn:    escapeCell(naptr.Service),
		numplan.OrderColumn:      strconv.Itoa(int(naptr.Order)),
		numplan.PreferenceColumn: strconv.Itoa(int(naptr.Preference)),
		numplan.TTLColumn:        strconv.Itoa(int(record.TTL)),
		numplan.RoleColumn:       subject.ID.Space().Role(naptr.Preference),
	}
	if uri := subject.URIOf(record); uri != "" && !numplan.HidesFormula(uri) {
		row[numplan.URIColumn] = uri
		return row
	}
	row[numplan.FlagsColumn] = escapeCell(naptr.Flags)
	row[numplan.RegexpColumn] = numplan.RegexpCell(escapeCell(naptr.Regexp))
	row[numplan.ReplacementColumn] = escapeName(zone.Target(record.Type, record.Data))
	return row
}
