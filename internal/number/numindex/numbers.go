package numindex

import (
	"iter"
	"strings"

	"github.com/waypost-dns/waypost/e164"
	"github.com/waypost-dns/waypost/internal/base/packed"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// A numberList has the answers of single numbers, of which a plan may have hundreds of millions. Its keys are
// texts, as key.appendText writes them.
type numberList struct {
	answers packed.Map
}

// maxKeyTextLen is the length of the longest such text.
const maxKeyTextLen = 1 + e164.MaxPath

// find returns the stored answer of a number, or "".
func (list numberList) find(k key, scratch *packed.Scratch) numplan.Answer {
	var buf [maxKeyTextLen]byte
	return numplan.Answer(list.answers.Get(string(k.appendText(buf[:0])), scratch))
}

func (list numberList) seek(k key) packed.Place {
	var buf [maxKeyTextLen]byte
	return list.answers.Seek(string(k.appendText(buf[:0])))
}

func (list numberList) has(k key) bool { return list.seek(k).Exact }

// hasBelow reports whether the list has a longer number that starts with k.
func (list numberList) hasBelow(k key) bool { return list.seek(k).SharedWithNext == 1+k.len() }

// below yields the longer numbers that start with k.
func (list numberList) below(k key) iter.Seq[key] {
	prefix := string(k.appendText(nil))
	return func(yield func(key) bool) {
		c := list.answers.From(prefix)
		for c.Next() && strings.HasPrefix(c.Key(), prefix) {
			if c.Key() != prefix && !yield(keyOfText(c.Key())) {
				return
			}
		}
	}
}

// countMissing counts the numbers that another list lacks.
func (list numberList) countMissing(other numberList) int {
	count := 0
	theirs := other.answers.From("")
	hasMore := theirs.Next()
	for ours := list.answers.From(""); ours.Next(); {
		for hasMore && theirs.Key() < ours.Key() {
			hasMore = theirs.Next()
		}
		if !hasMore || theirs.Key() != ours.Key() {
			count++
		}
	}
	return count
}
