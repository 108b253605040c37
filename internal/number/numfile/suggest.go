package numfile

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Syntax is the way in which a user gives the options of a Source.
type Syntax uint8

// The syntaxes.
const (
	CorefileLines Syntax = iota
	CommandFlags
	QueryParameters
)

// An option is one setting of a Source. Only "column" has a column.
type option struct {
	name   string
	column numplan.Column
	value  string
}

func columnOption(column numplan.Column, template string) option {
	return option{name: "column", column: column, value: template}
}

// spell writes options as a user would.
func (s Syntax) spell(options ...option) string {
	var all []string
	for _, o := range options {
		all = append(all, s.spellOne(o))
	}
	return strings.Join(all, [...]string{CorefileLines: " and ", CommandFlags: " ", QueryParameters: "&"}[s])
}

func (s Syntax) spellOne(o option) string {
	isColumn := o.name == "column"
	switch {
	case s == CommandFlags && isColumn:
		return fmt.Sprintf("--column '%s=%s'", o.column, o.value)
	case s == CommandFlags:
		return fmt.Sprintf("--%s %s", o.name, o.value)
	case s == QueryParameters && isColumn:
		return "column=" + url.QueryEscape(o.column.String()+"="+o.value)
	case s == QueryParameters:
		return o.name + "=" + o.value
	case isColumn:
		return fmt.Sprintf("`column %s %s`", o.column, o.value)
	default:
		return fmt.Sprintf("`%s %s`", o.name, o.value)
	}
}

// maxShownCells is how many cells of a line a message shows.
const maxShownCells = 30

// explainMisfit says why the first lines of a file do not fit a layout, and which layout they might fit.
func explainMisfit(lines []line, layout *Layout, source *Source) (lineNumber int, err error) {
	fault := `there is no header row with the columns "number" and "uri"`
	switch headings := layout.headings(); {
	case headings != nil:
		fault = fmt.Sprintf("there is no header row with the columns %q", headings)
		if !makeRows(layout.templates) {
			fault += `, and with "number" and "uri" or "route" where no template makes those`
		}
	case !layout.needsHeader():
		fault = fmt.Sprintf("no row has %d cells, and a number in the right place", cellsNeeded(layout.withoutHeader()))
	}

	s, found := takeSample(lines)
	if !found {
		return 1, errors.New(fault)
	}
	shown := s.header
	what := "the columns are"
	if shown == nil {
		shown = s.row
		what = "the first row has"
	}
	fault += fmt.Sprintf("; %s %.40q", what, shown[:min(len(shown), maxShownCells)])
	if options := s.guess(source); options != nil {
		fault += "; to read such a file, try " + source.Syntax.spell(options...)
	}
	return s.line, errors.New(fault)
}

// A sample is the start of a file whose layout is not known. Either the header or the row may be nil.
type sample struct {
	header []string
	row    []string
	line   int
}

// takeSample finds the first line with several cells and a number among them, and the header above it.
func takeSample(lines []line) (s sample, found bool) {
	for _, candidate := range lines {
		var cells []string
		for _, delimiter := range []byte(delimiters) {
			if fields := candidate.fields(delimiter); len(fields) > len(cells) && countFilled(fields) > 1 {
				cells = cells[:0]
				for _, f := range fields {
					cells = append(cells, f.text)
				}
			}
		}
		switch {
		case cells == nil || candidate.isComment():
		case !slices.ContainsFunc(cells, isLikeNumber):
			s = sample{header: cells, line: candidate.number}
		case s.header == nil:
			return sample{row: cells, line: candidate.number}, true
		default:
			s.row = cells
			return s, true
		}
	}
	return s, s.header != nil
}

var (
	plainHeading   = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
	numberHeading  = regexp.MustCompile(`number|msisdn|phone|prefix|e\.?164|^[dt]n$`)
	prefixHeading  = regexp.MustCompile(`prefix|code|block`)
	lastHeading    = regexp.MustCompile(`last|end|stop|^to\b|high`)
	routingHeading = regexp.MustCompile(`^[ln]?rn$|routing`)
	carrierHeading = regexp.MustCompile(`operator|carrier|provider|holder|network|route`)
	startOfURI     = regexp.MustCompile(`^(?i)(sips?|tel|mailto|https?):`)
)

// guess returns the options that are most likely to read the file, or nil.
func (s sample) guess(source *Source) []option {
	number, used := s.guessNumber(source.Region)
	if number == "" {
		return nil
	}
	var options []option
	if s.header == nil {
		options = append(options, option{name: "header", value: "no"})
	}
	options = append(options, columnOption(numplan.NumberColumn, number))

	var others []int
	for i, cell := range s.row {
		if cell != "" && !slices.Contains(used, i) {
			others = append(others, i)
		}
	}
	if i := slices.IndexFunc(others, func(i int) bool { return startOfURI.MatchString(s.row[i]) }); i >= 0 {
		return append(options, columnOption(numplan.URIColumn, s.reference(others[i])))
	}
	isRoutingNumber := func(i int) bool {
		isSecondNumber := s.header == nil && len(others) == 1 && isLikeNumber(s.row[i])
		return isSecondNumber || routingHeading.MatchString(s.heading(i))
	}
	if i := slices.IndexFunc(others, isRoutingNumber); i >= 0 {
		return append(options, columnOption(numplan.URIColumn, "tel:{number};npdi;rn="+s.reference(others[i])))
	}
	if others == nil {
		return nil
	}
	i := slices.IndexFunc(others, func(i int) bool { return carrierHeading.MatchString(s.heading(i)) })
	options = append(options, columnOption(numplan.RouteColumn, s.reference(others[max(i, 0)])))
	if source.Syntax != QueryParameters && source.RouteFiles == nil {
		options = append(options, option{name: "routes", value: "routes.csv"})
	}
	return options
}

// guessNumber returns a template for the number, and the cells that it takes.
func (s sample) guessNumber(region string) (template string, used []int) {
	plus := "+"
	if region != "" {
		plus = ""
	}
	for last := 1; last < len(s.row); last++ {
		first := last - 1
		areEnds := isLikeNumber(s.row[first]) && len(s.row[first]) == len(s.row[last]) && s.row[first] <= s.row[last]
		isRange := lastHeading.MatchString(s.heading(last)) || (s.header == nil && len(s.row) > 2)
		if !areEnds || !isRange || !isLikeNumber(s.row[last]) {
			continue
		}
		used = []int{first, last}
		if hasArea := first > 0 && isLikeNumber(s.row[first-1]) && !isWhole(s.row[first], region); hasArea {
			plus += s.reference(first - 1)
			used = append(used, first-1)
		}
		return plus + s.reference(first) + ".." + plus + s.reference(last), used
	}

	i := slices.IndexFunc(s.row, isLikeNumber)
	for named := range s.row {
		if heading := s.heading(named); numberHeading.MatchString(heading) && !routingHeading.MatchString(heading) {
			i = named
			break
		}
	}
	switch {
	case i < 0:
		return "", nil
	case strings.ContainsAny(s.row[i], "*:"):
		return s.reference(i), []int{i}
	case prefixHeading.MatchString(s.heading(i)) || (s.header == nil && !isWhole(s.row[i], region)):
		return "+" + s.reference(i) + "*", []int{i}
	default:
		return plus + s.reference(i), []int{i}
	}
}

// isWhole reports whether a cell is long enough to be taken for a whole number, and not for a prefix.
func isWhole(cell, region string) bool {
	const fewestDigits = 9
	number, err := e164.Parse(cell, region)
	return err == nil && len(number.Digits()) >= fewestDigits && numplan.IsPossible(number.Digits())
}

func (s sample) heading(i int) string {
	if i >= len(s.header) {
		return ""
	}
	return headingOf(s.header[i])
}

// reference names a cell for a template. A heading that would need quotes or escapes is left out of it.
func (s sample) reference(i int) string {
	if heading := s.heading(i); plainHeading.MatchString(heading) {
		return "{" + heading + "}"
	}
	return "{" + strconv.Itoa(i+1) + "}"
}
