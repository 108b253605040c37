package numindex

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// MaxBytes is the most RDATA that a Builder may be given. It is enough for some fifty million rows.
const MaxBytes = min(3<<30, math.MaxInt)

// Builder collects the records of a plan, in any order, and makes an Index of them. The zero value is
// ready for use.
type Builder struct {
	// RangesAsPrefixes makes blocks of the ranges, a few for each digit. Those also answer for numbers of
	// other lengths.
	RangesAsPrefixes bool

	routes  routeNames
	records []record
	rdata   []byte   // The RDATA of all records, one after the other.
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

// Size is an amount of records.
type Size struct {
	Records int
	Bytes   int // Of their RDATA.
}

// Size returns how much has been added so far. The caller must stop once that is past MaxBytes.
func (b *Builder) Size() Size {
	return Size{Records: len(b.records), Bytes: len(b.rdata)}
}

// Grow makes room for more records at once, which saves copying all of them again and again.
func (b *Builder) Grow(more Size) {
	b.records = slices.Grow(b.records, more.Records)
	b.rdata = slices.Grow(b.rdata, more.Bytes)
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
	b.records = append(b.records, record{
		pattern:    p,
		source:     source{file: uint32(len(b.files) - 1), line: uint32(item.At.Line)},
		ttl:        item.TTL,
		rdata:      extent{start: uint32(start), end: uint32(len(b.rdata))},
		action:     item.Action,
		namesRoute: item.Route != "",
	})
}

func (b *Builder) position(s source) numplan.Position {
	return numplan.Position{File: b.files[s.file], Line: int(s.line)}
}

func (b *Builder) rdataOf(r record) []byte {
	return b.rdata[r.rdata.start:r.rdata.end]
}

// RefuseFunc is told of a record that conflicts with others. If it returns an error, Build ends with
// that. Otherwise Build goes on without the record, so that all faults can be listed.
type RefuseFunc func(at numplan.Position, fault error) error

// rangeLists has ranges or their segments, by space and count of digits.
type rangeLists [numplan.RangeSpaces][e164.MaxDigits + 1][]segment

// Build joins the records of each pattern into an answer, and indexes the answers. A second index has the
// entries and routes that rows have deleted, with no services. Neither keeps any of the builder's memory.
func (b *Builder) Build(refuse RefuseFunc) (plan, deleted *Index, err error) {
	slices.SortFunc(b.records, b.compare)

	plan = &Index{routes: b.routes.undefined()}
	noServices := numplan.AppendTTL(nil, 0)
	deleted = &Index{routes: b.routes.undefined(), answers: string(noServices)}
	pool := newAnswerPool(len(b.rdata) + numplan.AnswerOverhead*len(b.records))
	var answer []byte
	for rest := b.records; len(rest) > 0; {
		n := countSamePattern(rest)
		first := rest[0]
		records := inForce(rest[:n])
		rest = rest[n:]
		if len(records) == 0 {
			deleted.addEntry(first, extent{end: uint32(len(noServices))})
			continue
		}
		if culprit, fault := b.checkAgreement(records); fault != nil {
			if err := refuse(b.position(culprit), fault); err != nil {
				return nil, nil, err
			}
			continue
		}
		answer = b.appendAnswer(answer[:0], records)
		plan.addEntry(records[0], pool.add(answer))
	}
	plan.answers = string(pool.bytes)

	for _, x := range []*Index{plan, deleted} {
		if err := b.finishRanges(x, refuse); err != nil {
			return nil, nil, err
		}
	}
	return plan, deleted, nil
}

// finishRanges cuts the whole ranges that addEntry has left in an index.
func (b *Builder) finishRanges(x *Index, refuse RefuseFunc) (err error) {
	for space := range x.segments {
		for length, ranges := range x.segments[space] {
			x.segments[space][length], err = b.cutIntoSegments(ranges, refuse)
			if err != nil {
				return err
			}
		}
	}
	if b.RangesAsPrefixes && x.Counts.Ranges > 0 {
		return b.replaceRanges(x, refuse)
	}
	return nil
}

// compare orders records by their pattern, and then by their RDATA, which starts with order and
// preference. A wider range comes before those that it contains.
func (b *Builder) compare(first, second record) int {
	if first.pattern == second.pattern {
		return bytes.Compare(b.rdataOf(first), b.rdataOf(second))
	}
	return cmp.Or(
		cmp.Compare(first.kind, second.kind),
		first.low.compare(second.low),
		second.high.compare(first.high),
	)
}

// countSamePattern counts the records at the start of a list that have the pattern of the first.
func countSamePattern(records []record) int {
	n := 1
	for n < len(records) && records[n].pattern == records[0].pattern {
		n++
	}
	return n
}

// addEntry puts the pattern of a record into the index. A range stays whole, since it can be cut into
// segments only when all are known.
func (x *Index) addEntry(r record, answer extent) {
	switch r.kind {
	case routeKind:
		x.routes[r.low.low].answer = answer
		x.Counts.Routes++
	case numplan.Block:
		x.blocks.add(r.low, answer)
		x.Counts.Blocks++
	case numplan.Number:
		x.numbers.add(r.low, answer)
		x.lengths |= lengthBit(r.low.len())
		x.Counts.Numbers++
	case numplan.Range:
		whole := segment{low: r.low.value(), high: r.high.value(), answer: answer, source: r.source}
		whole.rangeSize = whole.high - whole.low + 1
		list := &x.segments[r.low.space()][r.low.len()]
		*list = append(*list, whole)
		x.lengths |= lengthBit(r.low.len())
		x.Counts.Ranges++
	}
}
