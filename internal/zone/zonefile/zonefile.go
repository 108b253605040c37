// Package zonefile reads and writes master files (RFC 1035, section 5).
//
// [Source.Load] reads a zone as BIND would, with $INCLUDE and $GENERATE, and gives each fault its
// file and line. It also describes the files that it has read as a list of [Part], which later tells
// whether they have changed. [Write] prints a zone so that it reads back the same.
//
// The records themselves are parsed by miekg/dns. The file input.go explains how that parser is fed.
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

// noTTL is the TTL that the parser gives to records which come before any TTL was stated.
const noTTL = math.MaxUint32

// Source says where a zone's file is, and how to read it.
type Source struct {
	Path   string
	Origin zone.Name
	Limits zone.Limits
	// Dir is where to look for an included file that is not beside the file which includes it.
	Dir string
}

// File is a zone as it was read.
type File struct {
	Zone *zone.Snapshot
	// Parts describes the files that the zone came from. The main file is the first.
	Parts []Part
}

// Load reads the zone in a file and in those that it includes. A fault that has a place is a
// *textfile.Error. Even after an error, Parts has the paths that were tried, so that the caller can
// watch them.
func (s Source) Load(ctx context.Context) (File, error) {
	files := &inputs{dir: s.Dir}
	z, err := s.parse(ctx, files)
	return File{Zone: z, Parts: files.finish()}, err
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

	records := collector{builder: zone.NewBuilder(s.Origin), limits: s.Limits, soaMinimum: noTTL}
	for {
		rr, ok := parser.Next()
		if !ok {
			break
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := records.add(rr, files.current); err != nil {
			return nil, files.current.place().fault(err)
		}
	}
	if err := parser.Err(); err != nil {
		return nil, placeParseError(err, files.current)
	}

	snapshot, err := records.builder.Snapshot()
	if refused, ok := errors.AsType[*zone.RecordError](err); ok {
		return nil, records.places[refused.Index].fault(err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Path, err)
	}
	return snapshot, nil
}

// A collector checks the records that the parser yields, and gives them to a builder.
type collector struct {
	builder *zone.Builder
	// places says where each record that the builder was given came from.
	places []place
	limits zone.Limits
	size   zone.Size
	// soaMinimum is the last field of the SOA, or noTTL until that record has come.
	soaMinimum uint32
}

// add takes in a record that the parser has just read from a file.
func (c *collector) add(rr dns.RR, from *input) error {
	r, err := c.convert(rr)
	if err != nil {
		return err
	}
	c.size.Add(r)
	if err := c.limits.Check(c.size); err != nil {
		return err
	}

	c.places = append(c.places, from.place())
	from.noteLastRecord(r)
	return c.builder.Add(r)
}

// convert turns a parsed record into one of the store, and settles its TTL.
func (c *collector) convert(rr dns.RR) (zone.Record, error) {
	convert := zone.FromRR
	if rr.Header().Rdlength != 0 {
		// The record was in the generic form of RFC 3597, which the parser unpacks like a message.
		convert = zone.FromMessage
	}
	r, err := convert(rr)
	if err != nil {
		return zone.Record{}, err
	}
	if class := rr.Header().Class; class != dns.ClassINET {
		return zone.Record{}, recordError(r, fmt.Errorf("class %s is not served, only IN", dns.Class(class)))
	}

	// As in BIND, a record with no TTL takes the SOA's minimum.
	if r.Type == dns.TypeSOA {
		c.soaMinimum = r.Minimum()
	}
	if r.TTL == noTTL {
		r.TTL = c.soaMinimum
	}
	if r.TTL == noTTL {
		return zone.Record{}, recordError(r, errors.New("the record has no TTL; give it one, or put $TTL above it"))
	}
	r.TTL = zone.CleanTTL(r.TTL)
	return r, nil
}

func recordError(r zone.Record, err error) error {
	return fmt.Errorf("%s: %w", zone.Describe(r.Owner, r.Type), err)
}

// parseErrorText picks the reason out of the text of a dns.ParseError.
var parseErrorText = regexp.MustCompile(`(?s)^.*?dns: (.*) at line: \d+:\d+$`)

// placeParseError gives an error of the parser the same form as the other faults, with the place
// that the parser has really reached. It leaves an error that came from reading as it is.
func placeParseError(err error, at *input) error {
	if _, ok := errors.AsType[*dns.ParseError](err); !ok {
		return err
	}
	if match := parseErrorText.FindStringSubmatch(err.Error()); match != nil {
		err = errors.New(match[1])
	}
	return at.place().fault(err)
}
