package numbering

import (
	"encoding/csv"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Export writes the numbers and blocks of a zone as a table that loads to the same
// records, and in which a spreadsheet finds no formula. It calls leftOut for each
// other name with NAPTR records, apart from the wildcards that blocks bring.
func Export(w io.Writer, z *zone.Snapshot, trees Trees, leftOut func(zone.Name)) error {
	return ExportSome(w, z, trees, func(Subject) bool { return true }, leftOut)
}

// ExportSome is Export for the entries that are wanted.
func ExportSome(w io.Writer, z *zone.Snapshot, trees Trees, wanted func(Subject) bool, leftOut func(zone.Name)) error {
	out := csv.NewWriter(w)
	if err := out.Write(columnNames[:]); err != nil {
		return err
	}
	for n, hidden := range z.Nodes() {
		set := n.Get(dns.TypeNAPTR)
		if set.Empty() || IsDerived(z, set) {
			continue
		}
		id, block, ok := trees.Find(n.Owner)
		number := numberCell(id, block)
		if p, _, err := (Source{}).parsePattern(number); !ok || hidden || err != nil || p.low != keyOf(id) {
			leftOut(n.Owner)
			continue
		}
		if !wanted(Subject{id, block}) {
			continue
		}
		for r := range set.Records() {
			row := rowOf(r, id, !block)
			row[numberColumn] = number
			if err := out.Write(row[:]); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

// IsDerived reports whether a NAPTR set is a wildcard that a block has brought.
func IsDerived(z *zone.Snapshot, set zone.RRset) bool {
	for name := set.Owner; set.Owner.IsWildcard() && len(name) > len(z.Origin()); {
		name = name.Parent()
		if z.Get(WireBlockLabel+name, dns.TypeNAPTR).Packed() == set.Packed() {
			return true
		}
	}
	return false
}

// numberCell starts with a scheme, so a spreadsheet takes it for text.
func numberCell(id e164.Identifier, block bool) string {
	switch text := id.Space().Scheme() + ":" + id.String(); {
	case !block:
		return text
	case id.Space() == e164.ISN:
		return strings.Replace(text, "*", "**", 1)
	default:
		return text + "*"
	}
}

var (
	// Where a spreadsheet splits at semicolons, one in a URI starts a cell.
	formulaAfterSemicolon = regexp.MustCompile(`;"*[=+@-]`)

	placeholders = map[string]*strings.Replacer{
		matchAll:    strings.NewReplacer(`\!`, "!"),
		matchNumber: strings.NewReplacer(`\!`, "!", `\1`, numberMark),
		matchDigits: strings.NewReplacer(`\!`, "!", `+\1`, numberMark, `\1`, digitsMark),
	}
)

// rowOf gives the row a URI if that makes the same record, and otherwise the record's fields.
func rowOf(r zone.Record, id e164.Identifier, single bool) (c cells) {
	n := r.NAPTR()
	c[orderColumn], c[preferenceColumn], c[ttlColumn] = strconv.Itoa(int(n.Order)), strconv.Itoa(int(n.Preference)), strconv.Itoa(int(r.TTL))
	c[roleColumn], c[serviceColumn] = id.Space().Role(n.Preference), escapeCell(n.Service)

	if uri := uriOf(r, id, single); uri != "" && (!strings.Contains(uri, ";") || !formulaAfterSemicolon.MatchString(uri)) {
		c[uriColumn] = uri
		return c
	}
	c[flagsColumn], c[regexpColumn] = escapeCell(n.Flags), escapeCell(n.Regexp)
	for name := zone.Target(r.Type, r.Data); name != zone.Root; name = name.Parent() {
		c[replacementColumn] += strings.ReplaceAll(escapeCell(string(name[1:1+name[0]])), ".", `\.`) + "."
	}
	return c
}

// uriOf returns the URI from which a row makes a record, or "" if there is none.
func uriOf(r zone.Record, id e164.Identifier, single bool) string {
	n := r.NAPTR()
	match, replacement, _ := strings.Cut(strings.TrimPrefix(n.Regexp, "!"), "!")
	restore := placeholders[match]
	if restore == nil {
		return ""
	}
	uri := restore.Replace(strings.TrimSuffix(replacement, "!"))
	named, errService := services(n.Service, uri)
	expression, errURI := substitution(uri, id, single)
	if errService != nil || errURI != nil || len(named) != 1 || terminalRule(n.Order, n.Preference, named[0], expression) != r.Data {
		return ""
	}
	return uri
}

// escapeCell uses the escapes of a zone file, also for all that could start a formula.
func escapeCell(field string) string {
	var b strings.Builder
	for i, c := range []byte(field) {
		switch {
		case c == '\\':
			b.WriteString(`\\`)
		case c <= ' ' || c > '~' || c == ';' || c == '"' || i == 0 && strings.IndexByte("=+-@", c) >= 0:
			fmt.Fprintf(&b, `\%03d`, c)
		default:
			b.WriteByte(c)
		}
	}
	return b.String()
}
