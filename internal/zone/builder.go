package zone

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

const (
	// A Builder allocates the memory for its records in blocks, which grow from the first of these
	// sizes to the second. Most zones are small.
	firstArenaBytes = 2 << 10
	maxArenaBytes   = 256 << 10
	// typicalItemBytes is enough to put most items together on the stack.
	typicalItemBytes = 1024
)

// ErrMetaType means that a record has a type which occurs only in messages.
var ErrMetaType = errors.New("this type cannot be stored in a zone")

var (
	errSOAPlace  = errors.New("an SOA record belongs at the zone's apex")
	errSingleton = errors.New("a name can have only one record of this type")
	errCNAME     = errors.New("a CNAME cannot share its name with other data")
)

// RecordError describes a record that a Builder refuses.
type RecordError struct {
	Index  int // How many records were added before this one.
	Record Record
	Err    error
}

func (e *RecordError) Error() string {
	return fmt.Sprintf("%s: %v", Describe(e.Record.Owner, e.Record.Type), e.Err)
}

func (e *RecordError) Unwrap() error { return e.Err }

// Builder makes a snapshot from records in any order, and refuses those that do not make a proper
// zone. Repeated records count once. An RRset takes the spelling of its owner from its first record.
type Builder struct {
	// LastTTLCounts gives an RRset the TTL of its last record. Otherwise it has that of its first.
	LastTTLCounts bool

	origin Name
	// arena is the block of memory that is being filled, so that many records share an allocation.
	arena  strings.Builder
	items  []item
	growth growthWatch
}

// An item is a record that waits in a Builder to be sorted.
type item struct {
	bytes  string // The owner's key, followed by the record in wire format.
	keyLen uint16
	index  uint32 // How many records were added before this one.
}

func (it item) key() string { return it.bytes[:it.keyLen] }

func (it item) record() Record {
	r, _, _ := CutRecord(it.bytes[it.keyLen:])
	return r
}

// compareItems orders items by name, and those of one name as they were added.
func compareItems(a, b item) int {
	if c := strings.Compare(a.key(), b.key()); c != 0 {
		return c
	}
	return cmp.Compare(a.index, b.index)
}

// NewBuilder starts an empty zone.
func NewBuilder(origin Name) *Builder { return &Builder{origin: origin.Lower()} }

// Add adds a record. An error is a *RecordError, which may be about an earlier record. The builder must
// not be used after one.
func (b *Builder) Add(r Record) error {
	if err := b.check(r); err != nil {
		return &RecordError{Index: len(b.items), Record: r, Err: err}
	}

	var buf [typicalItemBytes]byte
	bytes := appendKeyFor(buf[:0], r.Owner, b.origin, slotOf(r.Type, r.Data))
	keyLen := len(bytes)
	bytes = r.AppendWire(bytes)
	b.items = append(b.items, item{bytes: b.store(bytes), keyLen: uint16(keyLen), index: uint32(len(b.items))})

	if len(b.items) > minWatchedItems && b.growth.isTooLarge(bytes[:keyLen], r) {
		// Building the zone so far finds the very record that took the RRset past its limit.
		_, err := b.Snapshot()
		return err
	}
	return nil
}

// check finds the faults that show in a record alone.
func (b *Builder) check(r Record) error {
	switch {
	case !r.Owner.Within(b.origin):
		return fmt.Errorf("%w %s", ErrOutOfZone, b.origin)
	case IsMetaType(r.Type):
		return ErrMetaType
	case r.Type == dns.TypeSOA && len(r.Owner) != len(b.origin):
		return errSOAPlace
	}
	return nil
}

// store copies bytes into the arena.
func (b *Builder) store(bytes []byte) string {
	if b.arena.Cap()-b.arena.Len() < len(bytes) {
		size := min(max(firstArenaBytes, 2*b.arena.Cap()), maxArenaBytes)
		b.arena.Reset()
		b.arena.Grow(max(size, len(bytes)))
	}
	start := b.arena.Len()
	b.arena.Write(bytes)
	return b.arena.String()[start:]
}

// Snapshot returns the zone, and leaves the builder empty. An error is ErrNoSOA or a *RecordError.
func (b *Builder) Snapshot() (*Snapshot, error) {
	items := b.items
	*b = Builder{origin: b.origin, LastTTLCounts: b.LastTTLCounts}
	slices.SortFunc(items, compareItems)

	loader := NewLoader(b.origin)
	var sets []RRset
	for len(items) > 0 {
		n := countFirstName(items)
		var err error
		sets, err = b.gatherRRsets(sets[:0], items[:n])
		if err != nil {
			return nil, err
		}
		for _, set := range sets {
			if err := loader.Append(set); err != nil {
				return nil, err
			}
		}

		clear(items[:n]) // This lets the arena's blocks be freed while the snapshot grows.
		items = items[n:]
	}
	return loader.Snapshot()
}

// countFirstName returns how many items at the start have the same key as the first.
func countFirstName(items []item) int {
	n := 1
	for n < len(items) && items[n].key() == items[0].key() {
		n++
	}
	return n
}

// gatherRRsets groups the items of one name into RRsets, in slot order. It uses the memory of sets,
// which must be empty.
func (b *Builder) gatherRRsets(sets []RRset, items []item) ([]RRset, error) {
	for _, it := range items {
		var err error
		sets, err = b.addToRRsets(sets, it.record())
		if err != nil {
			return nil, &RecordError{Index: int(it.index), Record: it.record(), Err: err}
		}
	}
	return sets, nil
}

// addToRRsets adds a record to the RRsets of its name, and keeps them in slot order.
func (b *Builder) addToRRsets(sets []RRset, r Record) ([]RRset, error) {
	i, found := slices.BinarySearchFunc(sets, slotOf(r.Type, r.Data), func(s RRset, at slot) int {
		return cmp.Compare(s.slot(), at)
	})
	if found {
		if b.LastTTLCounts {
			sets[i].TTL = r.TTL
		}
		if _, repeated := sets[i].Find(r.Data); repeated {
			return sets, nil
		}
		if IsSingleton(r.Type) {
			return nil, errSingleton
		}
	} else {
		if slices.ContainsFunc(sets, func(s RRset) bool { return Conflicts(s.Type, r.Type) }) {
			return nil, errCNAME
		}
		sets = slices.Insert(sets, i, RRset{Owner: r.Owner, Type: r.Type, TTL: r.TTL})
	}

	sets[i] = sets[i].With(r.Data)
	return sets, sets[i].checkSize()
}
