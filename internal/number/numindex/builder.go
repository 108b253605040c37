package numindex

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/waypost-dns/waypost/internal/number/numplan"
)

const (
	// MaxRecords is the most records that a Builder may be given.
	MaxRecords = 2_000_000_000
	// MaxBytes is the most RDATA that it may be given for blocks, ranges and routes. That is enough for some fifty
	// million rows.
	MaxBytes = min(3<<30, math.MaxInt)
)

// Builder collects the records of a plan, in any order, and makes an Index of them. The zero value is
// ready for use.
type Builder struct {
	// RangesAsPrefixes makes blocks of the ranges, a few for each digit. Those also answer for numbers of
	// other lengths.
	RangesAsPrefixes bool

	routes  routeNames
	numbers pendingNumbers
	records []record // Those that are not for a single number.
	rdata   []byte   // The RDATA of those records, one after the other.
	count   int      // How many records have been added.
	files   []string // The names of the files that records came from.
}

// A record is one NAPTR record for a pattern. It has no pointers, since there can be millions.
type record struct {
	pattern
	source source
	ttl    uint32
	rdata  extent // In Builder.rdata.
	action Action
	// namesRoute is set if rdata is the index of a route, and no NAPTR record.
	namesRoute bool
}

// A pattern is a numplan.Pattern with its ends packed into keys.
type pattern struct {
	low  key
	high key
	kind numplan.Kind
}

// A source is a numplan.Position whose file is an index into Builder.files.
type source struct {
	file uint32
	line uint32
}

func (s source) isBefore(other source) bool {
	return s.file < other.file || (s.file == other.file && s.line < other.line)
}

// CheckSize returns an error once the builder has been given too much. It must then get no more.
func (b *Builder) CheckSize() error {
	switch {
	case b.count > MaxRecords:
		return fmt.Errorf("the table has more than %d records", MaxRecords)
	case len(b.rdata) > MaxBytes:
		return fmt.Errorf("the blocks, ranges and routes of the table are larger than %d bytes", MaxBytes)
	}
	return nil
}

// Action is what a row does to the earlier rows of its entry.
type Action uint8

// The actions.
const (
	Add     Action = iota // It joins them.
	Replace               // It joins those of its own file, and drops those of earlier files.
	Delete                // It drops them all, and has no service itself.
)

// Item is what one row gives a Builder, or one of its records if it makes several.
type Item struct {
	// Pattern is what the item is for, unless Defines is set.
	Pattern numplan.Pattern
	// Defines is the route that the item is for, if it is for one.
	Defines numplan.Route

	Action Action
	TTL    uint32
	// Data is the RDATA of a NAPTR record, unless the item names a Route in its place.
	Data  string
	Route numplan.Route

	// At orders the items of one pattern, and serves the messages of Build.
	At numplan.Position
}

// Add adds an item. The items of each file must come together.
func (b *Builder) Add(item Item) {
	if len(b.files) == 0 || b.files[len(b.files)-1] != item.At.File {
		b.files = append(b.files, item.At.File)
	}
	p := pattern{low: keyOf(item.Pattern.Low), high: keyOf(item.Pattern.High), kind: item.Pattern.Kind}
	if item.Defines != "" {
		p = b.routes.pattern(item.Defines)
		b.routes.names[p.low.low] = item.Defines // A route is spelled as it is where it is defined.
	}

	start := len(b.rdata)
	if item.Route != "" {
		b.rdata = binary.BigEndian.AppendUint32(b.rdata, b.routes.index(item.Route))
	} else {
		b.rdata = append(b.rdata, item.Data...)
	}
	r := record{
		pattern:    p,
		source:     source{file: uint32(len(b.files) - 1), line: uint32(item.At.Line)},
		ttl:        item.TTL,
		rdata:      extent{start: uint32(start), end: uint32(len(b.rdata))},
		action:     item.Action,
		namesRoute: item.Route != "",
	}
	b.count++
	if p.kind != numplan.Number {
		b.records = append(b.records, r)
		return
	}
	b.numbers.add(r, b.rdataOf(r))
	b.rdata = b.rdata[:start]
}

func (b *Builder) position(s source) numplan.Position {
	return numplan.Position{File: b.files[s.file], Line: int(s.line)}
}

func (b *Builder) rdataOf(r record) []byte {
	return b.rdata[r.rdata.start:r.rdata.end]
}
