// Package numindex holds a numbering plan in memory, and finds the answer for a number among single
// numbers, blocks and ranges that may overlap.
//
// A [Builder] collects NAPTR records and makes an immutable [Index] of them. [Index.Lookup] answers a
// query, and [Index.Entries] lists the plan as a zone would hold it.
//
// Single numbers are in a packed.Map, as the names of a zone are. Blocks and ranges are far fewer, and are sorted
// arrays that point into one string of finished answers.
package numindex

import (
	"slices"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/packed"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// Index is an immutable set of numbers, blocks and ranges with their answers. It is safe for concurrent use.
type Index struct {
	numbers numberList
	blocks  keyList
	// segments has the ranges, by space and count of digits, cut so that none overlap.
	segments rangeLists
	routes   []route
	// lengths has bit n set if a number or a range has n digits.
	lengths uint32
	// answers is the answers of all but the single numbers, one after the other. Equal ones are stored once.
	answers string

	Counts Counts
}

// Counts is how many entries of each kind an index has.
type Counts struct {
	Numbers int
	Blocks  int
	Ranges  int
	Routes  int
}

// Entries adds up the numbers, blocks and ranges.
func (c Counts) Entries() int { return c.Numbers + c.Blocks + c.Ranges }

// An extent is where some bytes lie in a larger string or slice.
type extent struct {
	start uint32
	end   uint32
}

// A keyList maps keys to the extents of their answers, by a binary search.
type keyList struct {
	keys    []key // In ascending order.
	answers []extent
}

// add appends a key, which must be greater than all before it.
func (list *keyList) add(k key, answer extent) {
	list.keys = append(list.keys, k)
	list.answers = append(list.answers, answer)
}

func (list *keyList) find(k key) (answer extent, found bool) {
	i, found := slices.BinarySearchFunc(list.keys, k, key.compare)
	if !found {
		return extent{}, false
	}
	return list.answers[i], true
}

// hasBelow reports whether the list has a longer key that starts with k.
func (list *keyList) hasBelow(k key) bool {
	i := list.indexAfter(k)
	return i < len(list.keys) && list.keys[i].startsWith(k)
}

// indexAfter returns where the first key that is greater than k is, or would be.
func (list *keyList) indexAfter(k key) int {
	i, found := slices.BinarySearchFunc(list.keys, k, key.compare)
	if found {
		i++
	}
	return i
}

// Status is what an index knows of a number.
type Status uint8

// The statuses, from the least knowledge to the most.
const (
	// Unknown means that neither the number nor any that starts with it has an answer.
	Unknown Status = iota
	// PrefixOnly means that the number is only the start of others that have answers.
	PrefixOnly
	// Found means that the number has an answer.
	Found
)

// Lookup finds the most specific entry for a number. If that names a route, the
// answer is the route's.
//
// A single number beats a range and a block. Between those two, the one that holds fewer numbers of
// this length wins, and the range if they hold as many. Single numbers and the numbers of a range are
// complete: a block with a shorter prefix does not answer for longer numbers that start with them.
func (x *Index) Lookup(id e164.Identifier) (numplan.Answer, Status) {
	match := x.LookupPath(id.Space(), id.Path(), nil)
	return match.Answer, match.Status
}

// A Match is what an index has for a number.
type Match struct {
	Answer numplan.Answer
	Status Status
	// FreeDigits is how many of the number's last digits its block or range leaves open.
	FreeDigits int
}

// LookupPath is like Lookup, for a caller that has a path and need not make an identifier of it. Given scratch
// memory for the answer, it allocates nothing.
func (x *Index) LookupPath(space e164.Space, path string, scratch *packed.Scratch) Match {
	k := pathKey(space, path)
	if stored := x.numberAt(k, scratch); stored != "" {
		return Match{Answer: x.servicesOf(stored), Status: Found}
	}
	blockLen, blockAnswer := x.reachingBlock(k)
	if s, found := x.findRange(k, blockLen); found {
		return Match{Answer: x.answerAt(s.answer), Status: Found, FreeDigits: s.freeDigits()}
	}
	if blockLen != noBlock {
		return Match{Answer: x.answerAt(blockAnswer), Status: Found, FreeDigits: k.len() - blockLen}
	}
	if x.hasEntryBelow(k) {
		return Match{Status: PrefixOnly}
	}
	return Match{Status: Unknown}
}

// noBlock is the length of the prefix of a block that does not exist. That of +* is 0.
const noBlock = -1

// reachingBlock is like longestBlock, but finds none if a complete number lies between that block and k.
func (x *Index) reachingBlock(k key) (prefixLen int, answer extent) {
	prefixLen, answer = x.longestBlock(k)
	if prefixLen != noBlock && x.passesCompleteNumber(k.prefix(max(0, k.len()-1)), prefixLen) {
		return noBlock, extent{}
	}
	return prefixLen, answer
}

// longestBlock finds the innermost block that contains k.
func (x *Index) longestBlock(k key) (prefixLen int, answer extent) {
	if len(x.blocks.keys) == 0 {
		return noBlock, extent{}
	}
	for n := k.len(); n >= 0; n-- {
		if answer, found := x.blocks.find(k.prefix(n)); found {
			return n, answer
		}
	}
	return noBlock, extent{}
}

// passesCompleteNumber reports whether k is, or starts with, a complete number that is longer than the
// prefix of its block. The block then reaches nothing below k.
func (x *Index) passesCompleteNumber(k key, blockLen int) bool {
	for n := k.len(); n > blockLen; n-- {
		prefix := k.prefix(n)
		if x.lengths&lengthBit(n) == 0 {
			continue
		}
		if _, isInRange := x.findRange(prefix, blockLen); isInRange || x.numbers.has(prefix) {
			return true
		}
	}
	return false
}

// numberAt returns the stored answer of a single number, or "".
func (x *Index) numberAt(k key, scratch *packed.Scratch) numplan.Answer {
	if x.lengths&lengthBit(k.len()) == 0 {
		return ""
	}
	return x.numbers.find(k, scratch)
}

// findRange finds k in a range that beats the block around it. That block has a prefix of blockLen digits, which
// may be noBlock.
func (x *Index) findRange(k key, blockLen int) (s segment, found bool) {
	length := k.len()
	if x.lengths&lengthBit(length) == 0 || k.space() >= numplan.RangeSpaces {
		return segment{}, false
	}
	number := k.value()
	s, found = firstOverlapping(x.segments[k.space()][length], number, number)
	return s, found && rangeBeatsBlock(s.rangeSize, length, blockLen)
}

// rangeBeatsBlock reports whether a range holds no more numbers of its length than a block does.
func rangeBeatsBlock(rangeSize uint64, length, blockLen int) bool {
	return blockLen == noBlock || rangeSize <= powersOfTen[length-blockLen]
}

// lengthBit returns the bit of Index.lengths that stands for a count of digits.
func lengthBit(length int) uint32 { return 1 << length }

// hasEntryBelow reports whether a longer number, block or range starts with k.
func (x *Index) hasEntryBelow(k key) bool {
	if x.numbers.hasBelow(k) || x.blocks.hasBelow(k) {
		return true
	}
	if k.space() >= numplan.RangeSpaces {
		return false
	}
	prefix := k.value()
	for length := k.len() + 1; length <= e164.MaxDigits; length++ {
		// These are the numbers of this length that start with the prefix.
		count := powersOfTen[length-k.len()]
		first := prefix * count
		if _, found := firstOverlapping(x.segments[k.space()][length], first, first+count-1); found {
			return true
		}
	}
	return false
}

// servicesOf returns the services of an entry, which may be those of its route.
func (x *Index) servicesOf(stored numplan.Answer) numplan.Answer {
	if named := x.routeNamedBy(stored); named != nil {
		return x.storedAt(named.answer)
	}
	return stored
}

func (x *Index) answerAt(e extent) numplan.Answer { return x.servicesOf(x.storedAt(e)) }

func (x *Index) storedAt(e extent) numplan.Answer {
	return numplan.Answer(x.answers[e.start:e.end])
}

// powersOfTen has, at index n, how many numbers n digits can spell.
var powersOfTen = [e164.MaxDigits + 1]uint64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
}
