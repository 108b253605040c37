package numindex

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/maphash"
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

// Add adds a NAPTR record for the numbers of a pattern. The position serves only the messages of Build.
func (b *Builder) Add(p numplan.Pattern, ttl uint32, rdata string, at numplan.Position) {
	if len(b.files) == 0 || b.files[len(b.files)-1] != at.File {
		b.files = append(b.files, at.File)
	}
	start := len(b.rdata)
	b.rdata = append(b.rdata, rdata...)
	b.records = append(b.records, record{
		pattern: pattern{low: keyOf(p.Low), high: keyOf(p.High), kind: p.Kind},
		source:  source{file: uint32(len(b.files) - 1), line: uint32(at.Line)},
		ttl:     ttl,
		rdata:   extent{start: uint32(start), end: uint32(len(b.rdata))},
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

// rangeLists has the ranges of a plan, by space and count of digits.
type rangeLists [numplan.RangeSpaces][e164.MaxDigits + 1][]wholeRange

// Build joins the records of each pattern into an answer, and indexes the answers. The index keeps
// none of the builder's memory.
func (b *Builder) Build(refuse RefuseFunc) (*Index, error) {
	slices.SortFunc(b.records, b.compare)

	var (
		x      = new(Index)
		pool   = newAnswerPool(len(b.rdata) + numplan.AnswerOverhead*len(b.records))
		ranges rangeLists
		answer []byte
		err    error
	)
	for rest := b.records; len(rest) > 0; {
		n := countSamePattern(rest)
		answer, err = b.appendAnswer(answer[:0], rest[:n], refuse)
		if err != nil {
			return nil, err
		}
		x.addEntry(rest[0], pool.add(answer), &ranges)
		rest = rest[n:]
	}
	x.answers = string(pool.bytes)

	for space := range ranges {
		for length, list := range ranges[space] {
			x.segments[space][length], err = b.cutIntoSegments(list, refuse)
			if err != nil {
				return nil, err
			}
		}
	}
	return x, nil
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

// appendAnswer joins the sorted records of one pattern, and leaves out repeats. An RRset has one TTL,
// so the answer gets the lowest (RFC 2181, section 5.2).
func (b *Builder) appendAnswer(answer []byte, records []record, refuse RefuseFunc) ([]byte, error) {
	ttl := records[0].ttl
	for _, r := range records[1:] {
		ttl = min(ttl, r.ttl)
	}
	answer = numplan.AppendTTL(answer, ttl)

	count := 0
	for i, r := range records {
		if i > 0 && bytes.Equal(b.rdataOf(r), b.rdataOf(records[i-1])) {
			continue
		}
		count++
		if count > numplan.MaxServices {
			fault := fmt.Errorf("the entry has more than %d services", numplan.MaxServices)
			return answer, refuse(b.position(r.source), fault)
		}
		answer = numplan.AppendRecord(answer, b.rdataOf(r))
	}
	return answer, nil
}

// addEntry puts the pattern of a record into the index. A range goes to the lists instead, since it
// can be cut into segments only when all are known.
func (x *Index) addEntry(r record, answer extent, ranges *rangeLists) {
	switch r.kind {
	case numplan.Block:
		x.blocks.add(r.low, answer)
		x.Counts.Blocks++
	case numplan.Number:
		x.numbers.add(r.low, answer)
		x.lengths |= lengthBit(r.low.len())
		x.Counts.Numbers++
	case numplan.Range:
		whole := segment{low: r.low.value(), high: r.high.value(), answer: answer}
		whole.rangeSize = whole.high - whole.low + 1
		list := &ranges[r.low.space()][r.low.len()]
		*list = append(*list, wholeRange{segment: whole, source: r.source})
		x.lengths |= lengthBit(r.low.len())
		x.Counts.Ranges++
	}
}

// An answerPool stores answers one after the other, and equal ones only once.
type answerPool struct {
	bytes  []byte
	byHash map[uint64]extent
	seed   maphash.Seed
}

func newAnswerPool(capacity int) *answerPool {
	return &answerPool{
		bytes:  make([]byte, 0, capacity),
		byHash: make(map[uint64]extent),
		seed:   maphash.MakeSeed(),
	}
}

// add returns where the pool has an answer, after storing it if it is new.
func (p *answerPool) add(answer []byte) extent {
	hash := maphash.Bytes(p.seed, answer)
	if known, ok := p.byHash[hash]; ok && bytes.Equal(p.bytes[known.start:known.end], answer) {
		return known
	}
	added := extent{start: uint32(len(p.bytes)), end: uint32(len(p.bytes) + len(answer))}
	p.bytes = append(p.bytes, answer...)
	p.byHash[hash] = added
	return added
}
