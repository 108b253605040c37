package numbering

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/waypost-dns/waypost/e164"
)

// MaxServices keeps the answer for one entry within a DNS message.
const MaxServices = 100

// A span is a range with the row that first named it.
type span struct {
	segment
	row row
}

// build groups the rows into entries and indexes them.
func (l *loader) build() error {
	// Wider ranges come before those that they contain.
	slices.SortFunc(l.rows, func(a, b row) int {
		if a.pattern != b.pattern {
			return cmp.Or(cmp.Compare(a.kind, b.kind), a.low.compare(b.low), b.high.compare(a.high))
		}
		return bytes.Compare(l.rdata(a), l.rdata(b))
	})
	t := &l.table
	answers := answerPool{known: make(map[uint64]answerRef), seed: maphash.MakeSeed()}
	answers.bytes = make([]byte, 0, len(l.data)+(2+ttlSize)*len(l.rows))
	var spans [rangeSpaces][e164.MaxDigits + 1][]span
	var answer []byte
	for rows := l.rows; len(rows) > 0; {
		n := 1
		for n < len(rows) && rows[n].pattern == rows[0].pattern {
			n++
		}
		var err error
		answer, err = l.appendAnswer(answer[:0], rows[:n])
		if err != nil {
			return err
		}
		r, ref := rows[0], answers.add(answer)
		rows = rows[n:]

		switch r.kind {
		case block:
			t.blocks.add(r.low, ref)
			t.Counts.Blocks++
			continue
		case exactNumber:
			t.exact.add(r.low, ref)
			t.Counts.Numbers++
		case numberRange:
			low, high := r.low.value(), r.high.value()
			like := &spans[r.low.space()][r.low.len()]
			*like = append(*like, span{segment{low, high, high - low + 1, ref}, r})
			t.Counts.Ranges++
		}
		t.lengths |= 1 << r.low.len()
	}
	t.answers = string(answers.bytes)
	for space := range spans {
		for length, like := range spans[space] {
			var err error
			t.segments[space][length], err = l.flatten(like)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *loader) rdata(r row) []byte { return l.data[r.data.start:r.data.end] }

// appendAnswer joins the sorted rows of one entry. An RRset has one TTL, so it
// gets the lowest (RFC 2181, section 5.2).
func (l *loader) appendAnswer(answer []byte, rows []row) ([]byte, error) {
	answer = appendTTL(answer, slices.MinFunc(rows, func(a, b row) int { return cmp.Compare(a.ttl, b.ttl) }).ttl)
	count := 0
	for i, r := range rows {
		if i > 0 && bytes.Equal(l.rdata(r), l.rdata(rows[i-1])) {
			continue
		}
		count++
		if count > MaxServices {
			return answer, l.refuse(r, fmt.Errorf("the entry has more than %d services", MaxServices))
		}
		answer = appendData(answer, string(l.rdata(r)))
	}
	return answer, nil
}

func (x *index) add(k key, ref answerRef) {
	x.keys, x.answers = append(x.keys, k), append(x.answers, ref)
}

// An answerPool stores equal answers once.
type answerPool struct {
	bytes []byte
	known map[uint64]answerRef // by hash
	seed  maphash.Seed
}

func (p *answerPool) add(answer []byte) answerRef {
	hash := maphash.Bytes(p.seed, answer)
	if ref, ok := p.known[hash]; ok && bytes.Equal(p.bytes[ref.start:ref.end], answer) {
		return ref
	}
	ref := answerRef{start: uint32(len(p.bytes)), end: uint32(len(p.bytes) + len(answer))}
	p.bytes, p.known[hash] = append(p.bytes, answer...), ref
	return ref
}

// flatten cuts sorted ranges of one length into segments that each belong to the
// innermost range. Where two ranges cross, neither is the more specific.
func (l *loader) flatten(spans []span) ([]segment, error) {
	var (
		segments []segment
		open     []span // each inside the one before
		next     uint64 // the first number that is in no segment yet
	)
	emitBefore := func(end uint64) {
		if s := open[len(open)-1].segment; next < end {
			s.low, s.high = next, end-1
			segments = append(segments, s)
		}
		next = end
	}
	closeInnermost := func() {
		emitBefore(open[len(open)-1].high + 1)
		open = open[:len(open)-1]
	}
	for _, s := range spans {
		for len(open) > 0 && open[len(open)-1].high < s.low {
			closeInnermost()
		}
		if len(open) > 0 {
			if outer := open[len(open)-1]; outer.high < s.high {
				err := l.refuse(s.row, fmt.Errorf("the range overlaps the one at %s:%d, and neither contains the other",
					l.Files[outer.row.file], outer.row.line))
				if err != nil {
					return nil, err
				}
				continue
			}
			emitBefore(s.low)
		}
		open, next = append(open, s), s.low
	}
	for len(open) > 0 {
		closeInnermost()
	}
	return segments, nil
}
