package zone

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/packed"
)

const (
	// A Builder sorts records into its zone whenever they take as much memory as that would in wire format, within
	// these bounds. Short runs find a fault soon, and long ones rewrite each page less often.
	minRunBytes = 128 << 10
	maxRunBytes = 16 << 20
	// typicalItemBytes is room for nearly any record with its key.
	typicalItemBytes = 1024
)

// ErrMetaType means that a record has a type which occurs only in messages.
var ErrMetaType = errors.New("this type cannot be stored in a zone")

var (
	errSOAPlace  = errors.New("an SOA record belongs at the zone's apex")
	errSingleton = errors.New("a name can have only one record of this type")
	errCNAME     = errors.New("a CNAME cannot share its name with other data")
)

// Source says where a record has come from, in the terms of a Builder's caller.
type Source struct {
	File uint32
	Line uint32
}

// RecordError describes a record that a Builder refuses.
type RecordError struct {
	Source Source // What the record was added with.
	Record Record
	Err    error
}

func (e *RecordError) Error() string {
	return fmt.Sprintf("%s: %v", Describe(e.Record.Owner, e.Record.Type), e.Err)
}

func (e *RecordError) Unwrap() error { return e.Err }

// Builder makes a snapshot from records in any order, and refuses those that do not make a proper
// zone. Repeated records count once. An RRset takes the spelling of its owner from its first record.
//
// It needs little memory beyond the result, since it takes the records in sorted runs.
type Builder struct {
	// LastTTLCounts gives an RRset the TTL of its last record. Otherwise it has that of its first.
	LastTTLCounts bool

	origin Name
	// snapshot has the records of all runs but the current one.
	snapshot *Snapshot
	// items are the records of the current run, and arena has their bytes.
	items []item
	arena []byte
}

// An item is a record that waits in a Builder to be sorted. The arena has the owner's key, and then the record in
// wire format.
type item struct {
	keyStart    uint32
	recordStart uint32
	source      Source
}

func (b *Builder) keyOf(it item) string { return view(b.arena[it.keyStart:it.recordStart]) }

// recordOf returns a record that is valid until the end of the run.
func (b *Builder) recordOf(it item) Record {
	r, _, _ := CutRecord(view(b.arena[it.recordStart:]))
	return r
}

// compareItems orders items by name, and those of one name as they were added.
func (b *Builder) compareItems(first, second item) int {
	if c := strings.Compare(b.keyOf(first), b.keyOf(second)); c != 0 {
		return c
	}
	return cmp.Compare(first.keyStart, second.keyStart)
}

// NewBuilder starts an empty zone.
func NewBuilder(origin Name) *Builder {
	return &Builder{origin: origin.Lower(), snapshot: &Snapshot{origin: origin.Lower()}}
}

// Add is AddFrom for a record whose source does not matter.
func (b *Builder) Add(r Record) error { return b.AddFrom(Source{}, r) }

// AddFrom adds a record, and keeps none of its memory. An error is a *RecordError, which may be about an earlier
// record. The builder must not be used after one.
func (b *Builder) AddFrom(source Source, r Record) error {
	if err := b.check(r); err != nil {
		return &RecordError{Source: source, Record: r, Err: err}
	}
	runBytes := min(max(minRunBytes, b.snapshot.size.Bytes), maxRunBytes)
	if len(b.arena) >= runBytes {
		if err := b.endRun(); err != nil {
			return err
		}
	}
	if cap(b.arena)-len(b.arena) < typicalItemBytes {
		b.arena = slices.Grow(b.arena, min(len(b.arena), runBytes-len(b.arena))+typicalItemBytes)
	}

	it := item{keyStart: uint32(len(b.arena)), source: source}
	b.arena = appendKeyFor(b.arena, r.Owner, b.origin, slotOf(r.Type, r.Data))
	it.recordStart = uint32(len(b.arena))
	b.arena = r.AppendWire(b.arena)
	b.items = append(b.items, it)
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

// Snapshot returns the zone. An error is ErrNoSOA or a *RecordError. The builder must not be used afterwards.
func (b *Builder) Snapshot() (*Snapshot, error) {
	err := b.endRun()
	s := b.snapshot
	*b = Builder{}
	if err != nil {
		return nil, err
	}
	if !s.names.apex.has(dns.TypeSOA) {
		return nil, ErrNoSOA
	}
	return s, nil
}

// endRun puts the items into the snapshot.
func (b *Builder) endRun() error {
	slices.SortFunc(b.items, b.compareItems)

	var changes []nodeChange
	var sets []RRset
	var nodes packed.Scratch
	for rest := b.items; len(rest) > 0; {
		n := b.countFirstName(rest)
		// Only the length of a change's owner matters, so its case does not.
		c := nodeChange{key: b.keyOf(rest[0]), owner: b.recordOf(rest[0]).Owner}
		c.from = b.snapshot.names.get(c.key, &nodes)

		var err error
		sets, err = b.gatherRRsets(sets[:0], c, rest[:n])
		if err != nil {
			return err
		}
		start := len(nodes)
		for _, set := range sets {
			nodes = appendSet(nodes, set)
		}
		c.to = node(view(nodes[start:]))
		if c.key == apexKey {
			c.to = node(nodes[start:]) // The snapshot keeps this very string.
		}
		changes = append(changes, c)

		rest = rest[n:]
		if len(changes) == loadBatch || len(rest) == 0 {
			b.snapshot = b.snapshot.with(changes)
			changes = changes[:0]
			nodes = nodes[:0]
		}
	}
	b.items = b.items[:0]
	b.arena = b.arena[:0]
	return nil
}

// countFirstName returns how many items at the start have the same key as the first.
func (b *Builder) countFirstName(items []item) int {
	n := 1
	for n < len(items) && b.keyOf(items[n]) == b.keyOf(items[0]) {
		n++
	}
	return n
}

// gatherRRsets returns the RRsets of one name in slot order: those of earlier runs, with some items added. It uses
// the memory of sets, which must be empty.
func (b *Builder) gatherRRsets(sets []RRset, c nodeChange, items []item) ([]RRset, error) {
	if c.from != "" {
		sets = slices.AppendSeq(sets, c.from.sets(c.owner.Lower()))
	}
	for _, it := range items {
		var err error
		sets, err = b.addToRRsets(sets, b.recordOf(it))
		if err != nil {
			return nil, &RecordError{Source: it.source, Record: b.recordOf(it), Err: err}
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
