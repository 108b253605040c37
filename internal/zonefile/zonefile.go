// Package zonefile reads a zone from a master file (RFC 1035, section 5).
package zonefile

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// noTTL marks records that come before any TTL was given.
const noTTL = math.MaxUint32

// Load reads the zone in a file and in those that it includes. A fault that has
// a place is a *textfile.Error.
func Load(path string, origin zone.Name, limits zone.Limits) (*zone.Snapshot, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	files := &sources{}
	defer files.closeAll()
	main, err := files.open(path)
	if err != nil {
		return nil, err
	}
	parser := dns.NewZoneParser(main, origin.String(), filepath.ToSlash(absolute))
	parser.SetIncludeAllowed(true)
	parser.SetIncludeFS(files)
	parser.SetDefaultTTL(noTTL)

	l := loading{builder: zone.NewBuilder(origin), limits: limits, soaMinimum: noTTL, lastTTL: noTTL}
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		if err := l.add(rr, files.current); err != nil {
			return nil, files.current.place().fault(err)
		}
	}
	if err := parser.Err(); err != nil {
		return nil, explain(err, files.current)
	}

	snapshot, err := l.builder.Snapshot()
	if refused, ok := errors.AsType[*zone.RecordError](err); ok {
		return nil, l.places[refused.Index].fault(err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return snapshot, nil
}

type loading struct {
	builder    *zone.Builder
	places     []place // of each record given to the builder
	limits     zone.Limits
	size       zone.Size
	soaMinimum uint32
	lastTTL    uint32
}

func (l *loading) add(rr dns.RR, from *source) error {
	r, err := zone.FromRR(rr)
	if err != nil {
		return err
	}
	if r.Type == dns.TypeSOA {
		l.soaMinimum = r.Minimum()
	}
	r.TTL = l.ttl(r.TTL, from)
	switch class := rr.Header().Class; {
	case class != dns.ClassINET:
		err = fmt.Errorf("class %s is not served, only IN", dns.Class(class))
	case zone.IsSignerType(r.Type):
		err = errors.New("signed zones are not served; load the zone without its signatures")
	case r.TTL == noTTL:
		err = errors.New("the record has no TTL; give it one, or put $TTL above it")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", zone.Describe(r.Owner, r.Type), err)
	}
	l.lastTTL = r.TTL
	r.TTL = zone.CleanTTL(r.TTL)

	l.size = zone.Size{Records: l.size.Records + 1, Bytes: l.size.Bytes + r.Size()}
	if err := l.limits.Check(l.size); err != nil {
		return err
	}
	l.places = append(l.places, from.place())
	return l.builder.Add(r)
}

// ttl fills in a TTL that a record left out, as BIND does.
func (l *loading) ttl(parsed uint32, from *source) uint32 {
	// The parser gives generated records one hour, whatever $TTL says.
	if from.generatingWithoutTTL {
		if parsed = from.defaultTTL; parsed == noTTL {
			parsed = l.lastTTL
		}
	}
	if parsed == noTTL {
		return l.soaMinimum
	}
	return parsed
}

var parseErrorText = regexp.MustCompile(`(?s)^.*?dns: (.*) at line: \d+:\d+$`)

// explain gives the parser's error the same form as the others.
func explain(err error, at *source) error {
	if _, ok := errors.AsType[*dns.ParseError](err); !ok {
		return err
	}
	if m := parseErrorText.FindStringSubmatch(err.Error()); m != nil {
		err = errors.New(m[1])
	}
	return at.place().fault(err)
}
