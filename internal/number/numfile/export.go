package numfile

import (
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Export writes the numbers and blocks of a zone as a table that loads to the same records, and in
// which a spreadsheet finds no formula. It calls leftOut for each other name with NAPTR records, apart
// from the wildcards that are derived from blocks.
func Export(w io.Writer, z *zone.Snapshot, trees numplan.Trees, leftOut func(zone.Name)) error {
	everything := func(numplan.Subject) bool { return true }
	return ExportSome(w, z, trees, everything, leftOut)
}

// ExportSome is like Export, but writes only the numbers and blocks that are wanted.
func ExportSome(
	w io.Writer, z *zone.Snapshot, trees numplan.Trees, wanted func(numplan.Subject) bool, leftOut func(zone.Name),
) error {
	out := csv.NewWriter(w)
	header := numplan.Header()
	if err := out.Write(header[:]); err != nil {
		return err
	}

	for node, hidden := range z.Nodes() {
		set := node.Get(dns.TypeNAPTR)
		if set.Empty() || numplan.IsDerived(z, set) {
			continue
		}
		subject, found := trees.Find(node.Owner)
		number := subject.WithScheme() // The scheme makes a spreadsheet take the cell for text.
		if !found || hidden || !loadsAs(number, subject.ID) {
			leftOut(node.Owner)
			continue
		}
		if !wanted(subject) {
			continue
		}
		for record := range set.Records() {
			row := rowOf(subject, record)
			row[numplan.NumberColumn] = number
			if err := out.Write(row[:]); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

// loadsAs reports whether a number cell would be read as an identifier. Not all that has a name would:
// a bar code may have a wrong check digit, for example.
func loadsAs(cell string, id e164.Identifier) bool {
	pattern, err := numplan.ParsePattern(cell, e164.Phone, "")
	return err == nil && pattern.Low == id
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
	if uri := subject.URIOf(record); uri != "" && !hidesFormula(uri) {
		row[numplan.URIColumn] = uri
		return row
	}
	row[numplan.FlagsColumn] = escapeCell(naptr.Flags)
	row[numplan.RegexpColumn] = escapeCell(naptr.Regexp)
	row[numplan.ReplacementColumn] = escapeName(zone.Target(record.Type, record.Data))
	return row
}

// formulaStarts has the characters with which a spreadsheet takes a cell for a formula.
const formulaStarts = "=+@-"

var formulaAfterSemicolon = regexp.MustCompile(`;"*[` + formulaStarts + `]`)

// hidesFormula reports whether a spreadsheet that splits lines at semicolons would find a formula in a URI.
func hidesFormula(uri string) bool {
	return strings.Contains(uri, ";") && formulaAfterSemicolon.MatchString(uri)
}

// escapeName writes an absolute name with the escapes of escapeCell. The root becomes an empty cell.
func escapeName(name zone.Name) string {
	var text strings.Builder
	for name != zone.Root {
		label := string(name[1 : 1+name[0]])
		text.WriteString(strings.ReplaceAll(escapeCell(label), ".", `\.`) + ".")
		name = name.Parent()
	}
	return text.String()
}

// escapeCell writes a field with the escapes of a zone file. It also escapes every character that
// could start a cell or a formula in a spreadsheet.
func escapeCell(field string) string {
	var cell strings.Builder
	for i, c := range []byte(field) {
		isVisible := ' ' < c && c <= '~'
		startsFormula := i == 0 && strings.IndexByte(formulaStarts, c) >= 0
		switch {
		case c == '\\':
			cell.WriteString(`\\`)
		case !isVisible || c == ';' || c == '"' || startsFormula:
			fmt.Fprintf(&cell, `\%03d`, c)
		default:
			cell.WriteByte(c)
		}
	}
	return cell.String()
}
