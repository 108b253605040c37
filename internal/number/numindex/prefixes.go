package numindex

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// A piece is the numbers of a range that start with one prefix, if that is all such numbers of its length.
type piece struct {
	prefix key
	length int // That of the range's numbers.
	of     *segment
}

func (p piece) isOneNumber() bool { return p.prefix.len() == p.length }

// replaceRanges puts blocks and numbers in the place of an index's ranges. Every number of a range's own
// length keeps its answer. It refuses ranges of two lengths that would need the same prefix.
func (b *Builder) replaceRanges(x *Index, refuse RefuseFunc) error {
	pieces := x.cutIntoPieces()
	if err := b.checkLengthsAreApart(pieces, refuse); err != nil {
		return err
	}

	blocks := make(map[key]extent)
	numbers := x.numbers.answers.Writer()
	for _, p := range pieces {
		if !p.isOneNumber() {
			x.addBlocksOf(p, blocks)
			continue
		}
		entry, ok := x.entryInRange(p.prefix)
		if !ok {
			continue
		}
		stored := entry.Answer
		if entry.Route != "" {
			stored = x.storedAt(p.of.answer)
		}
		numbers.Set(p.prefix.appendText(nil), []byte(stored))
	}

	x.blocks.merge(blocks)
	x.setNumbers(numbers.Map())
	x.segments = rangeLists{}
	x.Counts.Blocks = len(x.blocks.keys)
	x.Counts.Ranges = 0
	return nil
}

// cutIntoPieces cuts every segment into as few pieces as can be, and sorts those by prefix.
func (x *Index) cutIntoPieces() []piece {
	var pieces []piece
	for space := range numplan.RangeSpaces {
		for length, segments := range x.segments[space] {
			for i := range segments {
				pieces = appendPieces(pieces, space, length, &segments[i])
			}
		}
	}
	slices.SortFunc(pieces, func(a, b piece) int {
		return cmp.Or(a.prefix.compare(b.prefix), cmp.Compare(a.length, b.length))
	})
	return pieces
}

func appendPieces(pieces []piece, space e164.Space, length int, s *segment) []piece {
	for next := s.low; next <= s.high; {
		free := 0 // How many digits follow the prefix.
		for free+1 < length && next%powersOfTen[free+1] == 0 && next+powersOfTen[free+1]-1 <= s.high {
			free++
		}
		prefix := numberKey(space, length, next).prefix(length - free)
		pieces = append(pieces, piece{prefix: prefix, length: length, of: s})
		next += powersOfTen[free]
	}
	return pieces
}

// checkLengthsAreApart refuses a piece that would take numbers from one of another length, since a block
// cannot tell lengths apart.
func (b *Builder) checkLengthsAreApart(pieces []piece, refuse RefuseFunc) error {
	var around []piece // The blocks that the piece in hand lies in.
	refused := make(map[source]bool)
	for _, p := range pieces {
		around = slices.DeleteFunc(around, func(outer piece) bool { return !p.prefix.startsWith(outer.prefix) })
		for _, outer := range around {
			isHarmless := p.prefix.len() > outer.length || (p.of.answer == outer.of.answer && !p.isOneNumber())
			if isHarmless || refused[p.of.source] {
				continue
			}
			refused[p.of.source] = true
			other := b.position(outer.of.source)
			fault := fmt.Errorf("the range shares the prefix %s with one of another length at %s:%d, "+
				"so the two cannot both be prefixes", p.prefix.identifier(), other.File, other.Line)
			if err := refuse(b.position(p.of.source), fault); err != nil {
				return err
			}
		}
		if !p.isOneNumber() {
			around = append(around, p)
		}
	}
	return nil
}

// addBlocksOf adds the blocks that give a piece its answer, except where a block of the plan beats its range.
// A shorter number inside the piece would end the piece's block, so it gets another below it.
func (x *Index) addBlocksOf(p piece, blocks map[key]extent) {
	addIfRangeWins := func(prefix key) {
		blockLen, _ := x.longestBlock(prefix)
		if x.passesCompleteNumber(prefix, blockLen) || rangeBeatsBlock(p.of.rangeSize, p.length, blockLen) {
			blocks[prefix] = p.of.answer
		}
	}
	addIfRangeWins(p.prefix)
	for number := range x.numbers.below(p.prefix) {
		if number.len() < p.length {
			addIfRangeWins(number)
		}
	}
}

// merge adds keys to the list, or gives those that it has other answers.
func (list *keyList) merge(more map[key]extent) {
	old := *list
	*list = keyList{}
	next := 0
	for _, k := range slices.SortedFunc(maps.Keys(more), key.compare) {
		for ; next < len(old.keys) && old.keys[next].compare(k) <= 0; next++ {
			if old.keys[next] != k {
				list.add(old.keys[next], old.answers[next])
			}
		}
		list.add(k, more[k])
	}
	list.keys = append(list.keys, old.keys[next:]...)
	list.answers = append(list.answers, old.answers[next:]...)
}
