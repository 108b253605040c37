package zone

import "hash/maphash"

const (
	// minWatchedItems spares small zones the memory of a growthWatch.
	minWatchedItems = 256
	growthCounters  = 1 << 14
)

// A growthWatch notices an RRset that grows past MaxRRsetSize while a Builder is still taking records,
// in whatever order those come. Without it, a faulty $GENERATE or a bad primary could fill the memory
// before the builder sorts its records and finds out.
//
// Knowing the size of every RRset would take a map with an entry for each. So a fixed table estimates the
// sizes of those that have had records lately, and only one that seems too large is then measured exactly.
type growthWatch struct {
	seed     maphash.Seed
	counters []growthCounter
	// suspects has those RRsets by their hash.
	suspects map[uint64]*suspect
}

// A growthCounter adds up the records of one RRset, repeats too, until another RRset takes its place.
type growthCounter struct {
	hash  uint64
	bytes int
}

// A suspect is the distinct records that an RRset has had since its counter passed the limit.
type suspect struct {
	key   string
	slot  slot
	data  map[string]bool
	bytes int
}

// isTooLarge takes a record and the key of its owner, and reports whether its RRset is surely too large.
func (w *growthWatch) isTooLarge(key []byte, r Record) bool {
	if w.counters == nil {
		w.seed = maphash.MakeSeed()
		w.counters = make([]growthCounter, growthCounters)
		w.suspects = make(map[uint64]*suspect)
	}
	at := slotOf(r.Type, r.Data)
	hash := maphash.Bytes(w.seed, key) + uint64(at)
	size := replyBytesPerRecord + len(r.Data)

	if s := w.suspects[hash]; s != nil {
		folded := foldData(r.Type, r.Data)
		if s.key == string(key) && s.slot == at && !s.data[folded] {
			s.data[folded] = true
			s.bytes += size
		}
		return s.bytes > MaxRRsetSize
	}

	counter := &w.counters[hash%growthCounters]
	if counter.hash != hash {
		*counter = growthCounter{hash: hash}
	}
	counter.bytes += size
	if counter.bytes > MaxRRsetSize {
		w.suspects[hash] = &suspect{key: string(key), slot: at, data: make(map[string]bool)}
	}
	return false
}
