package numfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Layout says how to read files that do not have our columns. The zero value is for those that do.
type Layout struct {
	header    headerMode
	templates []template
}

// A headerMode says whether files have a header.
type headerMode uint8

const (
	headerIfFound headerMode = iota
	headerYes
	headerNo
)

// SetHeader takes "yes" or "no".
func (l *Layout) SetHeader(text string) error {
	switch strings.ToLower(text) {
	case "yes":
		l.header = headerYes
	case "no":
		l.header = headerNo
	default:
		return fmt.Errorf("%q is not yes or no", text)
	}
	return l.check()
}

// SetColumn makes one of our columns from a template, in which {3} is a row's third cell and {operator} its
// cell under that heading.
func (l *Layout) SetColumn(name, text string) error {
	column, err := numplan.ParseColumn(strings.TrimSpace(name))
	if err != nil {
		return err
	}
	if hasColumn(l.templates, column) {
		return fmt.Errorf("the column %s is given twice", column)
	}
	t, err := parseTemplate(column, text)
	if err != nil {
		return err
	}
	l.templates = append(l.templates, t)
	return l.check()
}

// SetAssignment is SetColumn for a text of the form NAME=TEMPLATE.
func (l *Layout) SetAssignment(text string) error {
	name, template, ok := strings.Cut(text, "=")
	if !ok {
		return fmt.Errorf("%q is not NAME=TEMPLATE, such as number=+{1}", text)
	}
	return l.SetColumn(name, template)
}

// IsZero reports whether nothing has been set.
func (l *Layout) IsZero() bool { return l.header == headerIfFound && l.templates == nil }

func (l *Layout) check() error {
	if headings := l.headings(); l.header == headerNo && headings != nil {
		return fmt.Errorf("without a header there is no heading {%s}; name cells by their place, as in {1}",
			headings[0])
	}
	return nil
}

// headings lists the headings that the templates name.
func (l *Layout) headings() []string {
	var headings []string
	for _, t := range l.templates {
		for _, cell := range t.cells() {
			if cell.field < 0 && !slices.Contains(headings, cell.reference) {
				headings = append(headings, cell.reference)
			}
		}
	}
	return headings
}

// needsHeader reports whether only a header can tell where some column is.
func (l *Layout) needsHeader() bool {
	return l.header != headerNo && (l.headings() != nil || !makeRows(l.templates))
}

func hasColumn(templates []template, columns ...numplan.Column) bool {
	return slices.ContainsFunc(templates, func(t template) bool { return slices.Contains(columns, t.column) })
}

// makeRows reports whether templates give the columns that the rows of entries, or those of routes, need.
func makeRows(templates []template) bool {
	hasService := hasColumn(templates, numplan.URIColumn, numplan.RegexpColumn, numplan.ReplacementColumn)
	if hasColumn(templates, numplan.NumberColumn) {
		return hasService || hasColumn(templates, numplan.RouteColumn, numplan.ActionColumn)
	}
	return hasService && hasColumn(templates, numplan.RouteColumn)
}

// withoutHeader returns the templates for a file whose header, if any, tells nothing. Unless the layout
// says otherwise, the number is the first cell, and the URI is the second.
func (l *Layout) withoutHeader() []template {
	templates := slices.Clone(l.templates)
	if !hasColumn(templates, numplan.NumberColumn) {
		templates = append(templates, cellTemplate(numplan.NumberColumn, 0))
	}
	if !makeRows(templates) {
		templates = append(templates, cellTemplate(numplan.URIColumn, 1))
	}
	return templates
}

// withHeader returns the templates for a file with some headings: the layout's own, and one for each other
// column of ours that the file has. It reports false if those are not enough.
func (l *Layout) withHeader(headings []string) ([]template, bool) {
	var templates []template
	taken := make(map[int]bool)
	for _, t := range l.templates {
		t.parts = slices.Clone(t.parts)
		for i := range t.cells() {
			cell := &t.parts[i]
			if cell.field < 0 {
				cell.field = slices.Index(headings, cell.reference)
			}
			if cell.field < 0 {
				return nil, false
			}
			taken[cell.field] = true
		}
		templates = append(templates, t)
	}
	for column := range numplan.ColumnCount {
		field := slices.Index(headings, column.String())
		if field >= 0 && !taken[field] && !hasColumn(templates, column) {
			templates = append(templates, cellTemplate(column, field))
		}
	}
	return templates, makeRows(templates)
}

// mayHoldNotes reports whether a table of phone numbers may keep notes under the name of a column.
func mayHoldNotes(column numplan.Column) bool {
	return numplan.RoleColumn <= column && column <= numplan.ReplacementColumn
}

// checkHeadings returns an error if a heading that matters is in a header twice.
func (l *Layout) checkHeadings(headings []string) error {
	for i, heading := range headings {
		column, err := numplan.ParseColumn(heading)
		isOurs := err == nil && !mayHoldNotes(column) && !hasColumn(l.templates, column)
		if (isOurs || slices.Contains(l.headings(), heading)) && slices.Contains(headings[:i], heading) {
			return fmt.Errorf("there are two columns named %q", heading)
		}
	}
	return nil
}
