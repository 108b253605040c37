package zonefile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// A directive follows an entry that starts with a dollar sign. It gets the words after its name.
type directive func(l *loader, in *input, args []rdata.Word, line int) error

// directiveNamed returns nil for a name, in any case, that is not a directive's.
func directiveNamed(name string) directive {
	switch strings.ToUpper(name) {
	case "$ORIGIN":
		return (*loader).setOrigin
	case "$TTL":
		return (*loader).setDefaultTTL
	case "$INCLUDE":
		return (*loader).include
	case "$GENERATE":
		return (*loader).generate
	case "$DATE":
		return skipDate
	}
	return nil
}

// skipDate passes over the time with which BIND starts some of its dumps. It has no meaning in a zone.
func skipDate(_ *loader, _ *input, args []rdata.Word, _ int) error {
	if len(args) != 1 || !datePattern.MatchString(args[0].Text) {
		return errors.New("$DATE needs exactly one time, of the form YYYYMMDDHHMMSS")
	}
	return nil
}

var datePattern = regexp.MustCompile(`^\d{14}$`)

func (l *loader) setOrigin(in *input, args []rdata.Word, _ int) error {
	if len(args) != 1 {
		return errors.New("$ORIGIN needs exactly one name")
	}
	origin, err := l.parseOrigin(args[0], in.origin)
	if err != nil {
		return fmt.Errorf("$ORIGIN: %w", err)
	}
	in.origin = origin
	return nil
}

func (l *loader) parseOrigin(word rdata.Word, current zone.Name) (zone.Name, error) {
	if word.Quoted {
		return "", fmt.Errorf("the origin %q must not be in quotes", word.Text)
	}
	return l.parseName(word.Text, current)
}

func (l *loader) setDefaultTTL(in *input, args []rdata.Word, line int) error {
	if len(args) != 1 {
		return errors.New("$TTL needs exactly one time, such as 3600 or 1h")
	}
	seconds, err := parseTTL(args[0])
	if err != nil {
		return err
	}
	if seconds.Objection != nil {
		l.warnOfObjection(in, line, seconds.Objection)
	}
	l.ttls.directive = someTTL(seconds.Value)
	return nil
}

// include reads FILE [ORIGIN], and then that file.
func (l *loader) include(in *input, args []rdata.Word, _ int) error {
	if l.source.NoIncludes {
		return errors.New("$INCLUDE is not allowed here")
	}
	if len(args) == 0 || len(args) > 2 {
		return errors.New("$INCLUDE needs a file, and may have an origin")
	}
	included, err := l.newInput(in.resolve(withPlainQuotes(args[0]), l.source.Dir), in)
	if err != nil {
		return err
	}
	if len(args) == 2 {
		included.origin, err = l.parseOrigin(args[1], in.origin)
		if err != nil {
			return fmt.Errorf("$INCLUDE: %w", err)
		}
	}
	file, err := included.open()
	if err != nil {
		return fmt.Errorf("$INCLUDE: %w", err)
	}

	l.runs.end()
	defer l.runs.end()
	return l.read(included, file)
}

// withPlainQuotes returns the text of a word as a directive takes it. Inside quotes, the backslash before a
// quote is taken off, and all other backslashes stay.
func withPlainQuotes(word rdata.Word) string {
	if !word.Quoted {
		return word.Text
	}
	return strings.NewReplacer(`\\`, `\\`, `\"`, `"`).Replace(word.Text)
}
