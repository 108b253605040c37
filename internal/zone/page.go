package zone

import "strings"

// A page is a sorted run of keys and values in one immutable allocation that
// holds no pointers, so the garbage collector never looks inside it:
//
//	count (2) | key ends (2 each) | value start and end (4+4 each) | keys | values
//
// Offsets count from the start of the page. Neighbours with equal values share
// one copy of it.
type page string

const (
	pageHeader    = 2
	entryOverhead = 10
	// shareWindow is how many entries back a page looks for an equal value.
	shareWindow = 8
)

// An entry belongs to a leaf (value) or to an inner node (child).
type entry struct {
	key   string
	value string
	child *tree
}

func (e entry) size() int { return entryOverhead + len(e.key) + len(e.value) }

// packPage needs at most maxEntries entries, which keeps key ends within 16 bits.
func packPage(entries []entry) page {
	var starts [maxEntries]int
	keys := pageHeader + entryOverhead*len(entries)
	values := keys
	for _, e := range entries {
		values += len(e.key)
	}
	size := values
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

	var header [pageHeader + entryOverhead*maxEntries]byte
	h := be.AppendUint16(header[:0], uint16(len(entries)))
	for _, e := range entries {
		keys += len(e.key)
		h = be.AppendUint16(h, uint16(keys))
	}
	for i, e := range entries {
		h = be.AppendUint32(h, uint32(starts[i]))
		h = be.AppendUint32(h, uint32(starts[i]+len(e.value)))
	}

	var b strings.Builder
	b.Grow(size)
	b.Write(h)
	for _, e := range entries {
		b.WriteString(e.key)
	}
	for i, e := range entries {
		if starts[i] == b.Len() {
			b.WriteString(e.value)
		}
	}
	return page(b.String())
}

func (p page) len() int { return int(u16(string(p))) }

func (p page) key(i int) string {
	s := string(p)
	start := pageHeader + entryOverhead*p.len()
	if i > 0 {
		start = int(u16(s[2*i:]))
	}
	return s[start:u16(s[pageHeader+2*i:])]
}

func (p page) value(i int) string {
	s := string(p)
	at := s[pageHeader+2*p.len()+8*i:]
	return s[u32(at):u32(at[4:])]
}

// prefetchKeys reads one byte of each cache line that a search may need. These
// reads wait for memory together; those of a binary search wait in turn.
//
//go:noinline
func (p page) prefetchKeys() (sum byte) {
	const cacheLine = 64
	for i, end := 0, int(u16(string(p[2*p.len():]))); i < end; i += cacheLine {
		sum += p[i]
	}
	return sum
}

// floor returns the index of the last key that is not above key, or -1.
func (p page) floor(key string) int {
	lo, hi := 0, p.len()
	p.prefetchKeys() //nolint:staticcheck // its effect is on the cache
	for lo < hi {
		if mid := (lo + hi) / 2; p.key(mid) <= key {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo - 1
}
