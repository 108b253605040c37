package numindex

import (
	"iter"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// NumbersInRanges counts the numbers in the ranges. Entries makes at most so many entries of them.
func (x *Index) NumbersInRanges() uint64 {
	var count uint64
	for space := range x.segments {
		for _, segments := range x.segments[space] {
			for _, s := range segments {
				count += s.high - s.low + 1
			}
		}
	}
	return count
}

// Entries yields the plan as a zone can hold it: first the blocks, then the single numbers, and then
// each number that a range answers for.
func (x *Index) Entries() iter.Seq[numplan.Entry] {
	return func(yield func(numplan.Entry) bool) {
		if !x.yieldBlocks(yield) || !x.yieldNumbers(yield) {
			return
		}
		for space := range numplan.RangeSpaces {
			for length, segments := range x.segments[space] {
				for _, s := range segments {
					if !x.yieldSegment(space, length, s, yield) {
						return
					}
				}
			}
		}
	}
}

// yieldBlocks yields an entry for each block, and reports whether to go on.
func (x *Index) yieldBlocks(yield func(numplan.Entry) bool) bool {
	for i, k := range x.blocks.keys {
		if !yield(x.entryOf(numplan.Subject{ID: k.identifier(), Block: true}, x.storedAt(x.blocks.answers[i]))) {
			return false
		}
	}
	return true
}

// yieldNumbers does the same for the single numbers.
func (x *Index) yieldNumbers(yield func(numplan.Entry) bool) bool {
	for c := x.numbers.answers.From(""); c.Next(); {
		subject := numplan.Subject{ID: keyOfText(c.Key()).identifier()}
		if !yield(x.entryOf(subject, numplan.Answer(c.Value(nil)))) {
			return false
		}
	}
	return true
}

// yieldSegment yields the entries of a segment's numbers, and reports whether to go on.
func (x *Index) yieldSegment(space e164.Space, length int, s segment, yield func(numplan.Entry) bool) bool {
	for number := s.low; number <= s.high; number++ {
		if entry, ok := x.entryInRange(numberKey(space, length, number)); ok && !yield(entry) {
			return false
		}
	}
	return true
}

// entryInRange returns the entry of a number in a range, unless a single number or a smaller block takes
// it from the range.
func (x *Index) entryInRange(k key) (numplan.Entry, bool) {
	if x.numbers.has(k) {
		return numplan.Entry{}, false
	}
	blockLen, _ := x.reachingBlock(k)
	s, rangeWins := x.findRange(k, blockLen)
	if !rangeWins {
		return numplan.Entry{}, false
	}
	id, err := k.space().Parse(k.identifier().Path(), "")
	if err != nil {
		return numplan.Entry{}, false // In a range of bar codes, nine in ten have a wrong check digit.
	}
	entry := x.entryOf(numplan.Subject{ID: id}, x.storedAt(s.answer))
	entry.Answer = entry.Answer.ForNumber(id)
	return entry, true
}

func (x *Index) entryOf(subject numplan.Subject, stored numplan.Answer) numplan.Entry {
	entry := numplan.Entry{Subject: subject, Answer: stored}
	if named := x.routeNamedBy(entry.Answer); named != nil {
		entry.Route = named.name
		entry.Answer = entry.Answer[:referenceMarkOffset]
	}
	return entry
}

// Entry returns what Entries yields for a subject, if it yields anything.
func (x *Index) Entry(s numplan.Subject) (numplan.Entry, bool) {
	k := keyOf(s.ID)
	if s.Block {
		answer, found := x.blocks.find(k)
		if !found {
			return numplan.Entry{}, false
		}
		return x.entryOf(s, x.storedAt(answer)), true
	}
	if stored := x.numberAt(k, nil); stored != "" {
		return x.entryOf(s, stored), true
	}
	return x.entryInRange(k)
}

// BlockAround returns the entry of the innermost block that contains an identifier.
func (x *Index) BlockAround(id e164.Identifier) (numplan.Entry, bool) {
	k := keyOf(id)
	blockLen, answer := x.longestBlock(k)
	if blockLen == noBlock {
		return numplan.Entry{}, false
	}
	return x.entryOf(numplan.Subject{ID: k.prefix(blockLen).identifier(), Block: true}, x.storedAt(answer)), true
}

// CountMissing counts the numbers, blocks and ranges that another index lacks. A range that has only grown
// or shrunk does not count.
func (x *Index) CountMissing(other *Index) int {
	count := x.numbers.countMissing(other.numbers) + x.blocks.countMissing(&other.blocks)
	ranges := make(map[source]bool)
	for space := range x.segments {
		for length, segments := range x.segments[space] {
			for _, s := range segments {
				if _, found := firstOverlapping(other.segments[space][length], s.low, s.high); !found {
					ranges[s.source] = true
				}
			}
		}
	}
	return count + len(ranges)
}

func (list *keyList) countMissing(other *keyList) int {
	count := 0
	rest := other.keys
	for _, k := range list.keys {
		for len(rest) > 0 && rest[0].compare(k) < 0 {
			rest = rest[1:]
		}
		if len(rest) == 0 || rest[0] != k {
			count++
		}
	}
	return count
}
