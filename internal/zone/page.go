package zone

import "strings"

// A page is a sorted run of keys and values in one immutable allocation. It holds no pointers, so
// the garbage collector never looks inside it. Its layout is
//
//	count (2) | end of each key (2) | start and end of each value (4+4) | keys | values
//
// Offsets count from the start of the page. Each key starts where the one before it ends. Entries
// that are near each other and have equal values share one copy of the value.
type page string

const (
	countLen      = 2
	keyEndLen     = 2
	valueStartLen = 4
	valueSpanLen  = 8
	// entryOverhead is what an entry takes in a page beyond its key and value.
	entryOverhead = keyEndLen + valueSpanLen

	// shareWindow is how many entries back a page looks for an equal value.
	shareWindow = 8
)

// An entry is a key of a tree, with its value in a leaf or its child in a branch.
type entry struct {
	key   string
	value string
	child *tree
}

// size returns what the entry takes in a page, if it does not share its value.
func (e entry) size() int { return entryOverhead + len(e.key) + len(e.value) }

// packPage makes a page in one allocation. There may be at most maxEntries entries, which keeps the
// ends of the keys within 16 bits.
func packPage(entries []entry) page {
	keysStart := countLen + entryOverhead*len(entries)
	keysEnd := keysStart
	for _, e := range entries {
		keysEnd += len(e.key)
	}
	var valueStarts [maxEntries]int
	size := placeValues(entries, keysEnd, &valueStarts)

	var buf [countLen + entryOverhead*maxEntries]byte
	header := be.AppendUint16(buf[:0], uint16(len(entries)))
	keyEnd := keysStart
	for _, e := range entries {
		keyEnd += len(e.key)
		header = be.AppendUint16(header, uint16(keyEnd))
	}
	for i, e := range entries {
		header = be.AppendUint32(header, uint32(valueStarts[i]))
		header = be.AppendUint32(header, uint32(valueStarts[i]+len(e.value)))
	}

	var b strings.Builder
	b.Grow(size)
	b.Write(header)
	for _, e := range entries {
		b.WriteString(e.key)
	}
	for i, e := range entries {
		if valueStarts[i] == b.Len() { // Otherwise the value is shared, and has been written.
			b.WriteString(e.value)
		}
	}
	return page(b.String())
}

// placeValues decides where in a page the value of each entry starts, given where the keys end. It
// returns the size of the page.
func placeValues(entries []entry, keysEnd int, starts *[maxEntries]int) (size int) {
	size = keysEnd
	for i, e := range entries {
		starts[i] = size
		for j := max(0, i-shareWindow); j < i; j++ {
			if entries[j].value == e.value {
				starts[i] = starts[j]
				break
			}
		}
		if starts[i] == size {
			size += len(e.value)
		}
	}
	return size
}

// len returns the number of entries.
func (p page) len() int { return int(u16(string(p))) }

func (p page) key(i int) string {
	s := string(p)
	start := countLen + entryOverhead*p.len()
	if i > 0 {
		start = int(u16(s[keyEndLen*i:])) // That is the end of key i-1, as countLen equals keyEndLen.
	}
	return s[start:u16(s[countLen+keyEndLen*i:])]
}

func (p page) value(i int) string {
	s := string(p)
	span := s[countLen+keyEndLen*p.len()+valueSpanLen*i:]
	return s[u32(span):u32(span[valueStartLen:])]
}

// prefetchKeys reads one byte of each cache line that a search may need. These reads wait for memory
// together, whereas those of a binary search would wait in turn. The result only keeps the compiler
// from dropping them.
//
//go:noinline
func (p page) prefetchKeys() (sum byte) {
	const cacheLine = 64
	lastKeyEnd := int(u16(string(p[countLen+keyEndLen*(p.len()-1):])))
	for i := 0; i < lastKeyEnd; i += cacheLine {
		sum += p[i]
	}
	return sum
}

// floor returns the index of the last key that is not greater than key, or -1 if there is none.
func (p page) floor(key string) int {
	low := 0
	high := p.len()
	p.prefetchKeys() //nolint:staticcheck // Its effect is on the cache.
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
