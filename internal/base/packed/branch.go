package packed

import (
	"encoding/binary"
	"runtime"
	"strings"
)

// A branchPage has the smallest key of each of a branch's children. Its layout is
//
//	count (1) | end of the count and the offsets (2) | end of each key (2) | keys
//
// Offsets count from the start of the page. Each key starts where the one before it ends.
type branchPage string

const (
	countLen  = 1
	offsetLen = 2
)

func packBranch(entries []entry) branchPage {
	var buf [countLen + offsetLen*(maxEntries+1)]byte
	header := append(buf[:0], byte(len(entries)))
	end := countLen + offsetLen*(len(entries)+1)
	header = binary.BigEndian.AppendUint16(header, uint16(end))
	for _, e := range entries {
		end += len(e.key)
		header = binary.BigEndian.AppendUint16(header, uint16(end))
	}

	var b strings.Builder
	b.Grow(end)
	b.Write(header)
	for _, e := range entries {
		b.WriteString(e.key)
	}
	return branchPage(b.String())
}

func (p branchPage) len() int { return int(p[0]) }

func (p branchPage) key(i int) string {
	s := string(p)
	offsets := s[countLen+offsetLen*i:]
	return s[u16(offsets):u16(offsets[offsetLen:])]
}

// floor returns the index of the last key that is not greater than key, or -1 if there is none.
func (p branchPage) floor(key string) int {
	prefetch(string(p))
	low := 0
	high := p.len()
	for low < high {
		mid := (low + high) / 2
		if p.key(mid) <= key {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low - 1
}

// prefetch reads one byte of each cache line of a text. These reads wait for memory together, whereas those of
// a search would wait in turn.
func prefetch(text string) {
	const cacheLine = 64
	var sum byte
	for i := 0; i < len(text); i += cacheLine {
		sum += text[i]
	}
	// This keeps the compiler from dropping the reads.
	runtime.KeepAlive(sum)
}
