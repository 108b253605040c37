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
		if !x.yieldList(&x.blocks, numplan.Block, yield) || !x.yieldList(&x.numbers, numplan.Number, yield) {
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

// yieldList yields an entry for each key of a list, and reports whether to go on.
func (x *Index) yieldList(list *keyList, kind numplan.Kind, yield func(numplan.Entry) bool) bool {
	for i, k := range list.keys {
		subject := numplan.Subject{ID: k.identifier(), Block: kind == numplan.Block}
		if !yield(x.entryAt(subject, list.answers[i])) {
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
	if _, isSingle := x.numbers.find(k); isSingle {
		return numplan.Entry{}, false
	}
	blockLen, _ := x.reachingBlock(k)
	s, rangeWins := x.findComplete(k, blockLen)
	answer := s.answer
	if !rangeWins {
		return numplan.Entry{}, false
	}
	id, err := k.space().Parse(k.identifier().Path(), "")
	if err != nil {
		return numplan.Entry{}, false // In a range of bar codes, nine in ten have a wrong check digit.
	}
	entry := x.entryAt(numplan.Subject{ID: id}, answer)
	entry.Answer = entry.Answer.ForNumber(id)
	return entry, true
}

func (x *Index) entryAt(subject numplan.Subject, e extent) numplan.Entry {
	entry := numplan.Entry{Subject: subject, Answer: x.storedAt(e)}
	if named := x.routeNamedBy(entry.Answer); named != nil {
		entry.Route = named.name
		entry.Answer = entry.Answer[:referenceMarkOffset]
	}
	return entry
}

// Entry returns what Entries yields for a subject, if it yields anything.
func (x *Index) Entry(s numplan.Subject) (numplan.Entry, bool) {
	k := keyOf(s.ID)
	list := &x.numbers
	if s.Block {
		list = &x.blocks
	}
	if answer, found := list.find(k); found {
		return x.entryAt(s, answer), true
	}
	if s.Block {
		return numplan.Entry{}, false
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
	return x.entryAt(numplan.Subject{ID: k.prefix(blockLen).identifier(), Block: true}, answer), true
}

// CountMissing counts the numbers, blocks and ranges that another index lacks. A range that has only grown
// or shrunk does not count.
func (x *Index) CountMissing(other *Index) int {
	count := x.numbers.countMissing(&other.numbers) + x.blocks.countMissing(&other.blocks)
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
