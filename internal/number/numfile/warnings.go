package numfile

import (
	"fmt"
	"strings"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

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

// warnOfHeader warns of what is passed over at the start of a file.
func (l *loader) warnOfHeader(s *sheet, path string, layout Layout) {
	// With templates, it is usual that most columns are of no use.
	if ignored := s.ignoredHeadings(); len(ignored) > 0 && layout.templates == nil {
		l.warn(numplan.Position{File: path, Line: s.firstLine},
			"these columns mean nothing here and are ignored: %q", ignored)
	}
	if header := s.doubtfulHeader; header.number > 0 {
		l.warn(numplan.Position{File: path, Line: header.number},
			"%.60q is taken for the header, and nothing above it is read", header.text)
	}
}

// maxExamples is how many of the impossible numbers a warning shows.
const maxExamples = 3

// impossibleNumbers sums up the rows whose numbers nobody can dial.
type impossibleNumbers struct {
	rows     int
	first    numplan.Position
	examples []string
}

func (n *impossibleNumbers) add(p numplan.Pattern, at numplan.Position) {
	n.rows++
	if n.rows == 1 {
		n.first = at
	}
	if len(n.examples) < maxExamples {
		n.examples = append(n.examples, p.Low.String())
	}
}

func (l *loader) warnOfImpossibleNumbers() {
	if n := l.impossible; n.rows > 0 {
		l.warn(n.first, "rows with a number whose length is impossible in its country: %d, such as %s; "+
			"a prefix needs a star, as in %s*", n.rows, strings.Join(n.examples, ", "), n.examples[0])
	}
}
