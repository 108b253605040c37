package numindex

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/packed"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// pendingNumbers has the records of single numbers until all files are read, in a small fraction of the memory
// that a list of them would take. It sorts them in runs, and puts each run into a packed map.
//
// The key of a record there is the text of its number's key, a zero byte, and its place. So the records of a number
// are together, in the order of their rows. The value is what the record says, which many records have in common:
//
//	action (1) | whether it names a route (1) | TTL (4) | RDATA
type pendingNumbers struct {
	sorted packed.Writer
	// run has the records since the last run, and values their values.
	run    []pendingRecord
	values []byte

	// A record's place is its line, counted through all files. fileStarts has that of line 0 of each.
	fileStarts []uint64
	lastPlace  uint64
}

type pendingRecord struct {
	number key
	place  uint64
	value  extent // In pendingNumbers.values.
}

const (
	// runRecords is how many records are sorted at a time.
	runRecords = 1 << 17

	// A place is written in placeLen bytes, of which each has placeBits and is no digit.
	placeLen  = 5
	placeBits = 7
	placeMark = 1 << placeBits

	pendingTTLOffset  = 2
	pendingDataOffset = 6
)

// add takes a record of a number. Those of one row must come together.
func (p *pendingNumbers) add(r record, rdata []byte) {
	for int(r.source.file) >= len(p.fileStarts) {
		p.fileStarts = append(p.fileStarts, p.lastPlace+1)
	}
	place := p.fileStarts[r.source.file] + uint64(r.source.line)
	if len(p.run) >= runRecords && place != p.lastPlace {
		p.endRun()
	}
	p.lastPlace = max(p.lastPlace, place)

	start := len(p.values)
	namesRoute := byte(0)
	if r.namesRoute {
		namesRoute = 1
	}
	p.values = append(p.values, byte(r.action), namesRoute)
	p.values = binary.BigEndian.AppendUint32(p.values, r.ttl)
	p.values = append(p.values, rdata...)
	p.run = append(p.run, pendingRecord{
		number: r.low,
		place:  place,
		value:  extent{start: uint32(start), end: uint32(len(p.values))},
	})
}

func (p *pendingNumbers) endRun() {
	slices.SortFunc(p.run, func(a, b pendingRecord) int {
		if a.number != b.number {
			return a.number.compare(b.number)
		}
		return cmp.Compare(a.place, b.place)
	})

	var text []byte
	nthOfRow := 0
	for i, r := range p.run {
		text = append(r.number.appendText(text[:0]), 0)
		for shift := (placeLen - 1) * placeBits; shift >= 0; shift -= placeBits {
			text = append(text, byte(r.place>>shift)|placeMark)
		}
		// A row with a compound service has several records.
		nthOfRow++
		if i == 0 || r.number != p.run[i-1].number || r.place != p.run[i-1].place {
			nthOfRow = 0
		} else {
			text = append(text, byte(nthOfRow)|placeMark)
		}
		p.sorted.Set(text, p.values[r.value.start:r.value.end])
	}
	p.run = p.run[:0]
	p.values = p.values[:0]
}

// drain yields each record and its RDATA, which is valid until the next, in the order of their numbers. It frees
// their memory as it goes.
func (p *pendingNumbers) drain() iter.Seq2[record, string] {
	p.endRun()
	c := p.sorted.Map().Drain()
	*p = pendingNumbers{fileStarts: p.fileStarts}

	return func(yield func(record, string) bool) {
		var scratch packed.Scratch
		for c.Next() {
			scratch = scratch[:0]
			value := c.Value(&scratch)
			numberLen := 1 + strings.IndexByte(c.Key()[1:], 0)
			r := record{
				pattern:    pattern{kind: numplan.Number, low: keyOfText(c.Key()[:numberLen])},
				source:     p.sourceOf(c.Key()[numberLen+1:]),
				action:     Action(value[0]),
				namesRoute: value[1] == 1,
				ttl:        binary.BigEndian.Uint32([]byte(value[pendingTTLOffset:pendingDataOffset])),
			}
			if !yield(r, value[pendingDataOffset:]) {
				return
			}
		}
	}
}

// sourceOf reads the place that a text starts with.
func (p *pendingNumbers) sourceOf(text string) source {
	var place uint64
	for i := range placeLen {
		place = place<<placeBits | uint64(text[i]&^placeMark)
	}
	// Files without numbers have the start of the next.
	filesBefore, _ := slices.BinarySearch(p.fileStarts, place+1)
	file := filesBefore - 1
	return source{file: uint32(file), line: uint32(place - p.fileStarts[file])}
}
