package numindex

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/packed"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// RefuseFunc is told of a record that conflicts with others. If it returns an error, Build ends with
// that. Otherwise Build goes on without the record, so that all faults can be listed.
type RefuseFunc func(at numplan.Position, fault error) error

// rangeLists has ranges or their segments, by space and count of digits.
type rangeLists [numplan.RangeSpaces][e164.MaxDigits + 1][]segment

// Build joins the records of each pattern into an answer, and indexes the answers. A second index has the
// entries and routes that rows have deleted, with no services. Neither keeps any of the builder's memory.
func (b *Builder) Build(refuse RefuseFunc) (plan, deleted *Index, err error) {
	plan = &Index{routes: b.routes.undefined()}
	deleted = &Index{routes: b.routes.undefined(), answers: string(noServices())}
	if err := b.indexNumbers(plan, deleted, refuse); err != nil {
		return nil, nil, err
	}
	if err := b.indexOthers(plan, deleted, refuse); err != nil {
		return nil, nil, err
	}
	for _, x := range []*Index{plan, deleted} {
		if err := b.finishRanges(x, refuse); err != nil {
			return nil, nil, err
		}
	}
	return plan, deleted, nil
}

// noServices returns the answer of an entry that has been deleted.
func noServices() []byte { return numplan.AppendTTL(nil, 0) }

// indexNumbers puts the single numbers into the two indexes.
func (b *Builder) indexNumbers(plan, deleted *Index, refuse RefuseFunc) error {
	var kept, dropped packed.Writer
	var text, answer []byte
	for all := range b.recordsOfEachNumber() {
		number := all[0].low
		text = number.appendText(text[:0])
		records := inForce(all)
		if len(records) == 0 {
			dropped.Set(text, noServices())
			deleted.lengths |= lengthBit(number.len())
			continue
		}
		if culprit, fault := b.checkAgreement(records); fault != nil {
			if err := refuse(b.position(culprit), fault); err != nil {
				return err
			}
			continue
		}
		answer = b.appendAnswer(answer[:0], records)
		kept.Set(text, answer)
		plan.lengths |= lengthBit(number.len())
	}
	plan.setNumbers(kept.Map())
	deleted.setNumbers(dropped.Map())
	return nil
}

func (x *Index) setNumbers(answers packed.Map) {
	x.numbers.answers = answers
	x.Counts.Numbers = answers.Len()
}

// recordsOfEachNumber yields the sorted records of one number after the other. Their RDATA is at the end of the
// builder's until the next.
func (b *Builder) recordsOfEachNumber() iter.Seq[[]record] {
	return func(yield func([]record) bool) {
		rdataStart := len(b.rdata)
		var records []record
		yieldAndClear := func() bool {
			slices.SortFunc(records, b.compare)
			more := yield(records)
			records = records[:0]
			b.rdata = b.rdata[:rdataStart]
			return more
		}
		for r, rdata := range b.numbers.drain() {
			if len(records) > 0 && r.low != records[0].low && !yieldAndClear() {
				return
			}
			r.rdata = extent{start: uint32(len(b.rdata)), end: uint32(len(b.rdata) + len(rdata))}
			b.rdata = append(b.rdata, rdata...)
			records = append(records, r)
		}
		if len(records) > 0 {
			yieldAndClear()
		}
	}
}

// indexOthers puts the routes, blocks and ranges into the two indexes.
func (b *Builder) indexOthers(plan, deleted *Index, refuse RefuseFunc) error {
	slices.SortFunc(b.records, b.compare)
	pool := newAnswerPool(len(b.rdata) + numplan.AnswerOverhead*len(b.records))
	var answer []byte
	for rest := b.records; len(rest) > 0; {
		n := countSamePattern(rest)
		first := rest[0]
		records := inForce(rest[:n])
		rest = rest[n:]
		if len(records) == 0 {
			deleted.addEntry(first, extent{end: uint32(len(deleted.answers))})
			continue
		}
		if culprit, fault := b.checkAgreement(records); fault != nil {
			if err := refuse(b.position(culprit), fault); err != nil {
				return err
			}
			continue
		}
		answer = b.appendAnswer(answer[:0], records)
		plan.addEntry(records[0], pool.add(answer))
	}
	plan.answers = string(pool.bytes)
	return nil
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

// addEntry puts a route, a block or a range into the index. A range stays whole, since it can be cut into
// segments only when all are known.
func (x *Index) addEntry(r record, answer extent) {
	switch r.kind {
	case routeKind:
		x.routes[r.low.low].answer = answer
		x.Counts.Routes++
	case numplan.Block:
		x.blocks.add(r.low, answer)
		x.Counts.Blocks++
	case numplan.Range:
		whole := segment{low: r.low.value(), high: r.high.value(), answer: answer, source: r.source}
		whole.rangeSize = whole.high - whole.low + 1
		list := &x.segments[r.low.space()][r.low.len()]
		*list = append(*list, whole)
		x.lengths |= lengthBit(r.low.len())
		x.Counts.Ranges++
	}
}
