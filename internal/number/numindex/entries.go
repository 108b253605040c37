package numindex

import (
	"fmt"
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
		if !yield(numplan.Entry{Subject: subject, Answer: x.answerAt(list.answers[i])}) {
			return false
		}
	}
	return true
}

// yieldSegment yields an entry for each number of a segment that neither a single number nor a
// smaller block takes from it, and reports whether to go on.
func (x *Index) yieldSegment(space e164.Space, length int, s segment, yield func(numplan.Entry) bool) bool {
	for number := s.low; number <= s.high; number++ {
		id, err := space.Parse(fmt.Sprintf("%0*d", length, number), "")
		if err != nil {
			continue // In a range of bar codes, nine in ten have a wrong check digit.
		}
		k := keyOf(id)
		if _, isSingle := x.numbers.find(k); isSingle {
			continue
		}
		blockLen, _ := x.longestBlock(k)
		answer, rangeWins := x.findComplete(k, blockLen)
		if !rangeWins {
			continue
		}
		entry := numplan.Entry{Subject: numplan.Subject{ID: id}, Answer: x.answerAt(answer).ForNumber(id)}
		if !yield(entry) {
			return false
		}
	}
	return true
}
