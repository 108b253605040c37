package numfile

import (
	"slices"
	"strings"
	"unicode"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// findFirstRow is for a layout that names all cells by their place. The rows start with the first line that
// has something like a number in the right place. Lines above that are titles, and the last may be a header.
func (s *sheet) findFirstRow(layout *Layout, source *Source) bool {
	templates := layout.withoutHeader()
	var above []int // The indexes of the lines before the first row that are more than a title.
	for i, candidate := range s.ahead {
		if candidate.isComment() {
			continue
		}
		delimiter, isWideEnough := chooseDelimiter(candidate, templates, source)
		fields := candidate.fields(delimiter)
		isRow := startsLikeNumber(templates, fields) && (isWideEnough || len(fields) > 1 || above != nil)
		endsAfterFirstCell := len(fields) == 0 || countFilled(fields[1:]) == 0
		isTitle := !isWideEnough || countFilled(fields) == 0 || (endsAfterFirstCell && cellsNeeded(templates) > 1)
		switch {
		case isTitle && !isRow:
			continue
		case layout.header == headerYes && above == nil, !isRow && layout.header != headerNo:
			above = append(above, i)
			continue
		}

		s.begin(candidate, delimiter, templates)
		s.ahead = s.ahead[s.takeLinesAbove(above, i, layout):]
		return true
	}

	// A header with no rows below it is an empty table, and so is an empty file that needs no header.
	isEmpty := !slices.ContainsFunc(s.ahead, func(l line) bool { return !l.isComment() && l.text != "" })
	if len(above) == 1 || (isEmpty && layout.header == headerNo) {
		s.ahead = nil
		s.firstLine = 1
		return true
	}
	return false
}

// takeLinesAbove takes one of the lines above the first good row for the header, and returns where the rows
// start. The header is the last line that does not look like a bad row, or else the last of all.
func (s *sheet) takeLinesAbove(above []int, firstGood int, layout *Layout) (firstRow int) {
	if above == nil {
		return firstGood
	}
	mayBeRow := func(i int) bool {
		fields := s.ahead[i].fields(s.splitter.delimiter)
		hasNumber := slices.ContainsFunc(fields, func(f field) bool { return isLikeNumber(f.text) })
		return hasNumber || numberTemplate(s.templates).isBlankIn(fields)
	}
	at := above[len(above)-1]
	for _, i := range above {
		if !mayBeRow(i) {
			at = i
		}
	}

	header := s.ahead[at]
	if at != above[0] || mayBeRow(at) {
		s.doubtfulHeader = header
	}
	s.headings = header.headings(s.splitter.delimiter)
	s.width = max(s.width, len(s.headings))
	s.templates, _ = layout.withHeader(s.headings) // The layout is enough by itself.
	return at + 1
}

// chooseDelimiter returns the delimiter with which a line has a number in the right place, or else one with
// which it has enough cells. It reports whether it has found either.
func chooseDelimiter(candidate line, templates []template, source *Source) (best byte, isWideEnough bool) {
	mostFields := 0
	for _, delimiter := range []byte(delimiters) {
		fields := candidate.fields(delimiter)
		// A number may be bad only for the commas that group its digits, and is no reason to split at those.
		hasOnlyDigits := len(fields) > 1 && !strings.ContainsFunc(numberCells(templates, fields), unicode.IsLetter)
		if len(fields) >= cellsNeeded(templates) && (hasOnlyDigits || hasNumber(templates, fields, source)) {
			return delimiter, true
		}
		if len(fields) > mostFields {
			best = delimiter
			mostFields = len(fields)
		}
	}
	return best, mostFields >= cellsNeeded(templates)
}

func numberTemplate(templates []template) template {
	return templates[slices.IndexFunc(templates, func(t template) bool { return t.column == numplan.NumberColumn })]
}

func hasNumber(templates []template, fields []field, source *Source) bool {
	text, err := numberTemplate(templates).fill(fields)
	if err == nil {
		_, err = numplan.ParsePattern(text, source.Space, source.Region)
	}
	return err == nil
}

// startsLikeNumber reports whether the cells of a line's number are an attempt at one, and not a heading.
func startsLikeNumber(templates []template, fields []field) bool {
	return isLikeNumber(numberCells(templates, fields))
}

// numberCells joins the cells of a line that its number is made of.
func numberCells(templates []template, fields []field) string {
	var text strings.Builder
	for _, cell := range numberTemplate(templates).cells() {
		text.WriteString(textOf(fields, cell.field))
	}
	return text.String()
}

// isLikeNumber reports whether a text has at least as many digits as letters, or is the block +*.
func isLikeNumber(text string) bool {
	if _, _, hasScheme := e164.CutScheme(text); hasScheme || text == numplan.AnyNumber.String() {
		return true
	}
	if headingOf(text) == "e164" || headingOf(text) == "e.164" {
		return false
	}
	var digits, letters int
	for _, c := range text {
		if unicode.IsDigit(c) {
			digits++
		} else if unicode.IsLetter(c) {
			letters++
		}
	}
	return digits > 0 && digits >= letters
}
