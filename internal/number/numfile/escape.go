package numfile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

// escapeFor returns a file's cell as it must be written after some text in one of our columns, so that it
// means nothing there but itself.
func escapeFor(column numplan.Column, before, cell string) (string, error) {
	switch column {
	case numplan.NumberColumn:
		cell = strings.TrimPrefix(cell, "'")
		return withoutSecondPlus(before, cell), numplan.CheckSpreadsheetDamage(cell)
	case numplan.URIColumn:
		lastParameter := before[strings.LastIndexByte(before, ';')+1:]
		if strings.HasPrefix(strings.ToLower(lastParameter), "rn=") {
			return escapeRoutingNumber(before, cell)
		}
		return escapeInURI(withoutSecondPlus(before, cell)), nil
	case numplan.RegexpColumn:
		return escapeInRegexp(before, cell), nil
	case numplan.ReplacementColumn:
		return escapeCell(cell), nil
	default:
		return cell, nil
	}
}

// escapeRoutingNumber is escapeFor for a cell after rn=. Spaces only group its digits.
func escapeRoutingNumber(before, cell string) (string, error) {
	cell = strings.Join(strings.Fields(strings.TrimPrefix(cell, "'")), "")
	// A routing number may be hexadecimal, so an E alone does not show that it is damaged.
	if strings.ContainsAny(cell, ".,") || strings.Contains(strings.ToUpper(cell), "E+") {
		if err := numplan.CheckSpreadsheetDamage(cell); err != nil {
			return "", err
		}
	}
	return escapeInURI(withoutSecondPlus(before, cell)), nil
}

// withoutSecondPlus lets +{1} read cells with and without a plus sign of their own.
func withoutSecondPlus(before, cell string) string {
	if strings.HasSuffix(before, "+") {
		return strings.TrimPrefix(cell, "+")
	}
	return cell
}

// escapeInURI percent-encodes all but what a number, a host and a port are written with.
func escapeInURI(cell string) string {
	var escaped strings.Builder
	for _, c := range []byte(cell) {
		isAlphanumeric := ('0' <= c && c <= '9') || ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z')
		if isAlphanumeric || strings.IndexByte("-._~+:[]", c) >= 0 {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "%%%02X", c)
		}
	}
	return escaped.String()
}

// escapeInRegexp escapes a cell for the pattern or for the URI of a regexp field, whichever the text before
// it has come to. The result has the escapes of a zone file.
func escapeInRegexp(before, cell string) string {
	if before == "" {
		return cell
	}
	delimiter := before[:1]
	delimiters := strings.Count(before, delimiter) - strings.Count(before, `\`+delimiter)
	if isInPattern := delimiters == 1; isInPattern {
		cell = regexp.QuoteMeta(cell)
	} else {
		cell = escapeInURI(cell)
	}
	if isEscaped := strings.Contains(cell, `\`+delimiter); !isEscaped {
		cell = strings.ReplaceAll(cell, delimiter, `\`+delimiter)
	}
	return zone.EscapeText(cell)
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
		startsFormula := i == 0 && strings.IndexByte(numplan.FormulaStarts, c) >= 0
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
