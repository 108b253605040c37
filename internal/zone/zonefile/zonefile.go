// Package zonefile reads and writes master files (RFC 1035, section 5).
package zonefile

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// noTTL marks records that come before any TTL was given.
const noTTL = math.MaxUint32

// Source says where a zone is.
type Source struct {
	Path   string
	Origin zone.Name
	Limits zone.Limits
	// Dir is where an included file is, if it is not beside the one that includes it.
	Dir string
}

// File is a zone as it was read.
type File struct {
	Zone  *zone.Snapshot
	Parts []Part // the main file comes first
}

// Load reads the zone in a file and in those that it includes. A fault that has
// a place is a *textfile.Error. After an error, Parts still has the paths that
// were tried.
func (s Source) Load(ctx context.Context) (f File, err error) {
	files := &inputs{dir: s.Dir}
	f.Zone, err = s.parse(ctx, files)
	f.Parts = files.finish()
	return f, err
}

func (s Source) parse(ctx context.Context, files *inputs) (*zone.Snapshot, error) {
	main, err := files.open(s.Path)
	if err != nil {
		return nil, err
	}
	parser := dns.NewZoneParser(main, s.Origin.String(), "")
	parser.SetIncludeAllowed(true)
	parser.SetIncludeFS(files)
	parser.SetDefaultTTL(noTTL)

	l := loading{builder: zone.NewBuilder(s.Origin), limits: s.Limits, soaMinimum: noTTL}
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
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
		return nil, fmt.Errorf("%s: %w", s.Path, err)
	}
	return snapshot, nil
}

type loading struct {
	builder    *zone.Builder
	places     []place // of each record given to the builder
	limits     zone.Limits
	size       zone.Size
	soaMinimum uint32
}

func (l *loading) add(rr dns.RR, from *input) error {
	convert := zone.FromRR
	if rr.Header().Rdlength != 0 { // the generic form, which the parser has unpacked
		convert = zone.FromMessage
	}
	r, err := convert(rr)
	if err != nil {
		return err
	}
	if r.Type == dns.TypeSOA {
		l.soaMinimum = r.Minimum()
	}
	if r.TTL == noTTL {
		r.TTL = l.soaMinimum // as BIND does
	}
	switch class := rr.Header().Class; {
	case class != dns.ClassINET:
		err = fmt.Errorf("class %s is not served, only IN", dns.Class(class))
	case r.TTL == noTTL:
		err = errors.New("the record has no TTL; give it one, or put $TTL above it")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", zone.Describe(r.Owner, r.Type), err)
	}
	r.TTL = zone.CleanTTL(r.TTL)

	l.size.Add(r)
	if err := l.limits.Check(l.size); err != nil {
		return err
	}
	l.places = append(l.places, from.place())
	for in := from; in != nil; in = in.parent {
		in.part.LastOwner, in.part.LastType = r.Owner, r.Type
	}
	return l.builder.Add(r)
}

var parseErrorText = regexp.MustCompile(`(?s)^.*?dns: (.*) at line: \d+:\d+$`)

// explain gives the parser's error the same form as the others.
func explain(err error, at *input) error {
	if _, ok := errors.AsType[*dns.ParseError](err); !ok {
		return err
	}
	if m := parseErrorText.FindStringSubmatch(err.Error()); m != nil {
		err = errors.New(m[1])
	}
	return at.place().fault(err)
}
