package numbering

import (
	"slices"
	"sort"
	"time"

	"github.com/waypost-dns/waypost/e164"
)

// Table is an immutable set of entries.
type Table struct {
	exact, blocks index
	// segments is the ranges by space and length, cut so that none overlap.
	segments [rangeSpaces][e164.MaxDigits + 1][]segment
	// lengths has bit n set if an exact number or a range has n digits.
	lengths uint32
	// answers is the records of all entries. Equal ones are stored once.
	answers string

	// Counts is the number of entries of each kind.
	Counts struct{ Numbers, Blocks, Ranges int }
	// Modified is the latest modification time of the files.
	Modified time.Time
	// Warnings is what was odd in the files, but no reason to refuse them.
	Warnings []string
}

// An answerRef is where an entry's records lie in Table.answers.
type answerRef struct{ start, end uint32 }

type index struct {
	keys    []key // sorted
	answers []answerRef
}

func (x *index) find(k key) (answerRef, bool) {
	i, ok := slices.BinarySearchFunc(x.keys, k, key.compare)
	if !ok {
		return answerRef{}, false
	}
	return x.answers[i], true
}

// hasBelow reports whether a longer key starts with k.
func (x *index) hasBelow(k key) bool {
	i, found := slices.BinarySearchFunc(x.keys, k, key.compare)
	if found {
		i++
	}
	return i < len(x.keys) && x.keys[i].prefix(k.len()) == k
}

type segment struct {
	low, high uint64 // both included
	width     uint64 // how many numbers the whole range has
	answer    answerRef
}

// overlapping returns the first segment that has a number from low to high.
func overlapping(segments []segment, low, high uint64) (segment, bool) {
	i := sort.Search(len(segments), func(i int) bool { return segments[i].high >= low })
	if i == len(segments) || segments[i].low > high {
		return segment{}, false
	}
	return segments[i], true
}

// Status is what a table knows of a number.
type Status uint8

const (
	// Unknown is a number with no entry, and none below it.
	Unknown Status = iota
	// Above is only the start of numbers that have entries.
	Above
	// Found is a number with an answer.
	Found
)

// Lookup finds the most specific entry for a number, without allocating.
//
// An exact number beats a range and a block. Between those, the entry that holds
// fewer numbers of this length wins, and the range if they hold as many. Exact
// numbers and the numbers of a range are complete: a block with a shorter prefix
// does not reach past them.
func (t *Table) Lookup(id e164.Identifier) (Answer, Status) {
	return t.LookupPath(id.Space(), id.Path())
}

// LookupPath is Lookup for what would be the Path of an identifier.
func (t *Table) LookupPath(space e164.Space, path string) (Answer, Status) {
	k := pathKey(space, path)
	blockLen, block := t.longestBlock(k)
	for n := k.len() - 1; n > blockLen && blockLen > 0; n-- {
		if _, ok := t.complete(k.prefix(n), blockLen); ok {
			blockLen = 0
		}
	}
	if ref, ok := t.complete(k, blockLen); ok {
		return t.answer(ref), Found
	}
	if blockLen > 0 {
		return t.answer(block), Found
	}
	return "", t.statusWithoutAnswer(k)
}

func (t *Table) longestBlock(k key) (length int, ref answerRef) {
	for n := k.len(); n > 0 && len(t.blocks.keys) > 0; n-- {
		if ref, ok := t.blocks.find(k.prefix(n)); ok {
			return n, ref
		}
	}
	return 0, answerRef{}
}

// complete finds k as an exact number, or in a range that beats its block.
func (t *Table) complete(k key, blockLen int) (answerRef, bool) {
	length := k.len()
	if t.lengths&(1<<length) == 0 {
		return answerRef{}, false
	}
	if ref, ok := t.exact.find(k); ok {
		return ref, true
	}
	if k.space() >= rangeSpaces {
		return answerRef{}, false
	}
	s, ok := overlapping(t.segments[k.space()][length], k.value(), k.value())
	return s.answer, ok && s.width <= powersOfTen[length-blockLen]
}

func (t *Table) statusWithoutAnswer(k key) Status {
	if t.exact.hasBelow(k) || t.blocks.hasBelow(k) {
		return Above
	}
	for length := k.len() + 1; length <= e164.MaxDigits && k.space() < rangeSpaces; length++ {
		scale := powersOfTen[length-k.len()]
		if _, ok := overlapping(t.segments[k.space()][length], k.value()*scale, (k.value()+1)*scale-1); ok {
			return Above
		}
	}
	return Unknown
}

func (t *Table) answer(ref answerRef) Answer { return Answer(t.answers[ref.start:ref.end]) }
