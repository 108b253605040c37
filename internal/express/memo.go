package express

import (
	"hash/maphash"
	"sync/atomic"
)

// memoWays is how many places a key can have in a memo.
const memoWays = 4

// A memo remembers values for a bounded count of keys, and forgets some to make room. It compares whole
// keys, so it never gives the value of another. It is safe for concurrent use, and takes no lock.
type memo[Key comparable, Value comparable] struct {
	seed  maphash.Seed
	sets  [][memoWays]atomic.Pointer[memoEntry[Key, Value]]
	turns atomic.Uint32
}

type memoEntry[Key comparable, Value comparable] struct {
	key   Key
	value Value
}

func newMemo[Key comparable, Value comparable](capacity int) *memo[Key, Value] {
	return &memo[Key, Value]{
		seed: maphash.MakeSeed(),
		sets: make([][memoWays]atomic.Pointer[memoEntry[Key, Value]], capacity/memoWays),
	}
}

func (m *memo[Key, Value]) setOf(key Key) *[memoWays]atomic.Pointer[memoEntry[Key, Value]] {
	return &m.sets[maphash.Comparable(m.seed, key)%uint64(len(m.sets))]
}

func (m *memo[Key, Value]) get(key Key) (value Value, known bool) {
	set := m.setOf(key)
	for i := range set {
		if entry := set[i].Load(); entry != nil && entry.key == key {
			return entry.value, true
		}
	}
	return value, false
}

// put remembers a key's value, which must never change.
func (m *memo[Key, Value]) put(key Key, value Value) {
	if _, known := m.get(key); known {
		return
	}
	entry := &memoEntry[Key, Value]{key: key, value: value}
	set := m.setOf(key)
	for i := range set {
		if set[i].CompareAndSwap(nil, entry) {
			return
		}
	}
	set[m.turns.Add(1)%memoWays].Store(entry)
}
