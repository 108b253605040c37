package numfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// maxCellNumber is the highest place of a cell that a template may name.
const maxCellNumber = 10_000

// A template makes one of our columns from the cells of a file's row.
type template struct {
	column numplan.Column
	parts  []part
}

// A part of a template is some text of its own, and then a cell unless it is the last part.
type part struct {
	text string
	// reference is what stands between the braces: a heading, or a place from 1. It is empty for no cell.
	reference string
	// field is the index of the cell. For a heading, it is -1 until a file's header has told it.
	field int
	// mayBeEmpty is set by a question mark, as in {5?}. A row in which the cell is empty is then left out.
	mayBeEmpty bool
}

// templateToken matches a doubled brace, a reference, or a lone brace.
var templateToken = regexp.MustCompile(`\{\{|\}\}|\{[^{}]*\}|[{}]`)

func parseTemplate(column numplan.Column, text string) (template, error) {
	t := template{column: column}
	var own strings.Builder
	done := 0
	for _, span := range templateToken.FindAllStringIndex(text, -1) {
		own.WriteString(text[done:span[0]])
		done = span[1]
		token := text[span[0]:span[1]]
		isPlaceholder := token == numplan.NumberPlaceholder || token == numplan.DigitsPlaceholder
		switch {
		case token == "{{" || token == "}}":
			own.WriteByte(token[0])
		case isPlaceholder && column == numplan.URIColumn:
			own.WriteString(token)
		default:
			cell, err := parseReference(token)
			if err != nil {
				return template{}, fmt.Errorf("the template %q %w", text, err)
			}
			cell.text = own.String()
			own.Reset()
			t.parts = append(t.parts, cell)
		}
	}
	if rest := own.String() + text[done:]; rest != "" {
		t.parts = append(t.parts, part{text: rest})
	}
	if column == numplan.NumberColumn && len(t.cells()) == 0 {
		return template{}, fmt.Errorf("the template %q names no cell, such as {1} or {msisdn}", text)
	}
	return t, nil
}

func parseReference(token string) (part, error) {
	reference, mayBeEmpty := strings.CutSuffix(headingOf(strings.Trim(token, "{}")), "?")
	if reference == "" {
		return part{}, errors.New("has a brace around no name; for a brace itself, write two")
	}
	if strings.Trim(reference, "0123456789") != "" {
		return part{reference: reference, field: -1, mayBeEmpty: mayBeEmpty}, nil
	}
	place, err := strconv.Atoi(reference)
	if err != nil || place < 1 || place > maxCellNumber {
		return part{}, fmt.Errorf("names the cell %s, but cells count from 1 to %d", reference, maxCellNumber)
	}
	return part{reference: reference, field: place - 1, mayBeEmpty: mayBeEmpty}, nil
}

// headingOf returns the form in which headings are compared.
func headingOf(text string) string {
	return strings.ToLower(strings.Join(strings.Fields(text), " "))
}

// cellTemplate returns the template that takes a cell as it is.
func cellTemplate(column numplan.Column, field int) template {
	return template{column: column, parts: []part{{reference: strconv.Itoa(field + 1), field: field}}}
}

// cells returns the parts that have a cell.
func (t template) cells() []part {
	if last := len(t.parts) - 1; last >= 0 && t.parts[last].reference == "" {
		return t.parts[:last]
	}
	return t.parts
}

func (t template) isOneCell() bool {
	return len(t.parts) == 1 && t.parts[0].text == ""
}

// isBlankIn reports whether all the cells that the template names are empty in a line.
func (t template) isBlankIn(fields []field) bool {
	return !slices.ContainsFunc(t.cells(), func(p part) bool { return textOf(fields, p.field) != "" })
}

// leavesOut reports whether a line lacks a cell that the template has marked with a question mark.
func (t template) leavesOut(fields []field) bool {
	return slices.ContainsFunc(t.cells(), func(p part) bool { return p.mayBeEmpty && textOf(fields, p.field) == "" })
}

// fill returns the column's text for a line. It is empty if the template names cells, and all are empty.
func (t template) fill(fields []field) (string, error) {
	if t.isOneCell() {
		return textOf(fields, t.parts[0].field), nil
	}
	if t.column != numplan.URIColumn && len(t.cells()) > 0 && t.isBlankIn(fields) {
		return "", nil
	}

	text := ""
	for _, p := range t.parts {
		text += p.text
		if p.reference == "" {
			continue
		}
		cell := textOf(fields, p.field)
		if cell == "" && t.column == numplan.URIColumn {
			return "", fmt.Errorf("the cell {%s} is empty, and the uri needs it after %q; "+
				"{%[1]s?} leaves such rows out", p.reference, text)
		}
		escaped, err := escapeFor(t.column, text, cell)
		if err != nil {
			return "", err
		}
		text += escaped
	}
	return text, nil
}
