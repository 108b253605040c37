// Package zonefile reads and writes master files (RFC 1035, section 5).
//
// [Source.Load] reads a zone as BIND 9.18 does, and gives each fault its file and line. It also describes
// the files that it has read as a list of [Part], which later tells whether they have changed. [Write]
// prints a zone so that it reads back the same.
//
// The scanner cuts a file into entries. The loader then follows each directive, and reads each record's
// owner and header. The data of a record is left to the package rdata.
package zonefile

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/rdata"
)

// Source says where a zone's file is, and how to read it.
type Source struct {
	Path   string
	Origin zone.Name
	Limits zone.Limits
	// Dir is where to look for an included file that is not beside the file which includes it.
	Dir string
	// NoIncludes is set for a file whose author may not read the server's other files.
	NoIncludes bool
}

// File is a zone as it was read.
type File struct {
	Zone *zone.Snapshot
	// Parts describes the files that the zone came from. The main file is the first.
	Parts []Part
	// Warnings has what was read, but may not be what its writer meant, or would not load in BIND. They
	// name their file and line, and there are at most a few dozen.
	Warnings []error
}

// Load reads the zone in a file and in those that it includes. A fault that has a place is a
// *textfile.Error. Even after an error, Parts has the paths that were tried, so that the caller can
// watch them.
func (s Source) Load(ctx context.Context) (File, error) {
	l := newLoader(ctx, s)
	snapshot, err := l.load()

	file := File{Zone: snapshot, Warnings: l.warnings.all(s.Path)}
	for _, in := range l.inputs {
		file.Parts = append(file.Parts, in.part)
	}
	return file, err
}

// ParseData reads the data of one record, as a zone file with an origin would have it after the type.
// The text must be one line.
func ParseData(rrtype uint16, text string, origin zone.Name) (rdata.Parsed, error) {
	if strings.ContainsAny(text, "\r\n") {
		return rdata.Parsed{}, errors.New("the data of a record is one line")
	}
	words, err := new(scanner).scanLine([]byte(text), 1)
	if err != nil {
		return rdata.Parsed{}, err
	}
	parsed, err := new(rdata.Parser).Parse(rrtype, words, string(origin))
	if err != nil {
		return parsed, badData(rrtype, err)
	}
	return parsed, nil
}

func badData(rrtype uint16, err error) error {
	return fmt.Errorf("bad %s record: %w", rdata.TypeName(rrtype), err)
}
