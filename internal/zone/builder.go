package zone

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// Builder makes a snapshot from records in any order, and refuses those that do
// not make a proper zone. Repeated records count once. An RRset takes the TTL
// and the spelling of its first record.
type Builder struct {
	origin Name
	arena  strings.Builder // the current block; one allocation serves many records
	items  []item
}

// An item is a record in the arena: its key, then its wire format.
type item struct {
	bytes  string
	keyLen uint16
	index  uint32
}

const arenaBlock = 1 << 18

func (it item) key() string { return it.bytes[:it.keyLen] }

func (it item) record() Record {
	r, _, _ := CutRecord(it.bytes[it.keyLen:])
	return r
}

// RecordError is a record that a Builder refuses.
type RecordError struct {
	Index  int // how many records were added before it
	Record Record
	Err    error
}

func (e *RecordError) Error() string {
	return fmt.Sprintf("%s: %v", Describe(e.Record.Owner, e.Record.Type), e.Err)
}

func (e *RecordError) Unwrap() error { return e.Err }

var (
	errMetaType  = errors.New("this type cannot be stored in a zone")
	errSOAPlace  = errors.New("an SOA record belongs at the zone's apex")
	errSingleton = errors.New("a name can have only one record of this type")
	errCNAME     = errors.New("a CNAME cannot share its name with other data")
)

// NewBuilder starts an empty zone.
func NewBuilder(origin Name) *Builder { return &Builder{origin: origin.Lower()} }

// Add adds a record. An error is a *RecordError.
func (b *Builder) Add(r Record) error {
	var err error
	switch {
	case !r.Owner.Within(b.origin):
		err = fmt.Errorf("%w %s", ErrOutOfZone, b.origin)
	case IsMetaType(r.Type):
		err = errMetaType
	case r.Type == dns.TypeSOA && len(r.Owner) != len(b.origin):
		err = errSOAPlace
	}
	if err != nil {
		return &RecordError{Index: len(b.items), Record: r, Err: err}
	}

	var buf [1024]byte
	bytes := appendKeyFor(buf[:0], r.Owner, b.origin, slotOf(r.Type, r.Data))
	keyLen := len(bytes)
	bytes = r.AppendWire(bytes)
	if b.arena.Cap()-b.arena.Len() < len(bytes) {
		b.arena.Reset()
		b.arena.Grow(arenaBlock)
	}
	start := b.arena.Len()
	b.arena.Write(bytes)
	b.items = append(b.items, item{bytes: b.arena.String()[start:], keyLen: uint16(keyLen), index: uint32(len(b.items))})
	return nil
}

// Snapshot ends the building. An error is ErrNoSOA or a *RecordError.
func (b *Builder) Snapshot() (*Snapshot, error) {
	items := b.items
	*b = Builder{origin: b.origin}
	slices.SortFunc(items, func(x, y item) int {
		if c := strings.Compare(x.key(), y.key()); c != 0 {
			return c
		}
		return cmp.Compare(x.index, y.index)
	})

	loader := NewLoader(b.origin)
	var sets []RRset
	for len(items) > 0 {
		n := 0
		for sets = sets[:0]; n < len(items) && items[n].key() == items[0].key(); n++ {
			var err error
			sets, err = gather(sets, items[n].record())
			if err != nil {
				return nil, &RecordError{Index: int(items[n].index), Record: items[n].record(), Err: err}
			}
		}
		for _, set := range sets {
			if err := loader.Append(set); err != nil {
				return nil, err
			}
		}
		clear(items[:n]) // lets the arena go as the index grows
		items = items[n:]
	}
	return loader.Snapshot()
}

// gather adds a record to the RRsets of its name, which are in slot order.
func gather(sets []RRset, r Record) ([]RRset, error) {
	i, found := slices.BinarySearchFunc(sets, slotOf(r.Type, r.Data), func(s RRset, at slot) int { return cmp.Compare(s.slot(), at) })
	if !found {
		if slices.ContainsFunc(sets, func(s RRset) bool { return Conflicts(s.Type, r.Type) }) {
			return nil, errCNAME
		}
		sets = slices.Insert(sets, i, RRset{Owner: r.Owner, Type: r.Type, TTL: r.TTL})
	} else if _, repeated := sets[i].Find(r.Data); repeated {
		return sets, nil
	} else if IsSingleton(r.Type) {
		return nil, errSingleton
	}
	sets[i] = sets[i].With(r.Data)
	return sets, sets[i].checkSize()
}
