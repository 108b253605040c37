package packed

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"
)

const (
	// minSharingLen is the count of entries from which a map shares values.
	minSharingLen = 256
	// MaxShared is how many distinct values a map shares. Further ones are stored in the leaves, as are those
	// that are longer than maxSharedBytes.
	MaxShared      = 1 << 18
	maxSharedBytes = 16 << 10
	// maxSightings is the most templates that a map remembers having seen once.
	maxSightings = 1 << 18
)

// A valueID names a template in a dictionary. IDs count from 1, and those that have been freed are used again.
type valueID uint32

const noID valueID = 0

// A dictionary has the shared values of one version of a map. It is immutable too.
//
// A template enters it when it is seen for the second time, so values that never recur cost nothing here. It
// leaves with its last use.
type dictionary struct {
	slots array[slot]
	// uses counts the entries that refer to each ID. It is apart from the slots since it changes far more often.
	uses array[uint32]
	// buckets has, by hash, the first ID of each chain of slots.
	buckets array[valueID]
	// firstFree starts the chain of the slots that are empty. Above lastID, none has been used yet.
	firstFree valueID
	lastID    valueID

	seed maphash.Seed
	// sightings has, in each place, parts of the hashes of two templates that have been seen lately. All versions of
	// the map write to it, which is harmless: a wrong guess only stores a value in the other way.
	sightings []atomic.Uint32
}

type slot struct {
	template template
	next     valueID
}

func newDictionary() *dictionary {
	return &dictionary{
		slots:   newArray[slot](1),
		uses:    newArray[uint32](1),
		buckets: newArray[valueID](1),
		seed:    maphash.MakeSeed(),
	}
}

// load returns the value that a leaf has at a key.
func (d *dictionary) load(key string, value stored, scratch *Scratch) string {
	if value.id == noID {
		return value.text
	}
	return d.slots.at(int(value.id)).template.fill(key, scratch)
}

func (d *dictionary) hash(t template) uint64 { return maphash.String(d.seed, string(t)) }

// bucketOf returns the index of a hash in the buckets, whose count is a power of two.
func (d *dictionary) bucketOf(hash uint64) int { return int(hash) & (d.buckets.len() - 1) }

// find returns the ID of a template, or noID.
func (d *dictionary) find(t template, hash uint64) valueID {
	id := d.buckets.at(d.bucketOf(hash))
	for id != noID {
		s := d.slots.at(int(id))
		if s.template == t {
			break
		}
		id = s.next
	}
	return id
}

// noteSighting reports whether a template has probably been seen before.
func (d *dictionary) noteSighting(hash uint64) bool {
	const markBits = 16
	mark := uint16(hash >> (64 - markBits))
	place := &d.sightings[hash%uint64(len(d.sightings))]
	marks := place.Load()
	latest := uint16(marks)
	older := uint16(marks >> markBits)
	isKnown := mark == latest || mark == older

	// Without chance, templates that have one place and come in turn could hide each other for ever.
	if rand.IntN(2) == 0 {
		older = latest
	}
	place.Store(uint32(older)<<markBits | uint32(mark))
	return isKnown
}

// A dictionaryEditor derives a dictionary from another. The zero value shares nothing.
type dictionaryEditor struct {
	dictionary
	original *dictionary
	// buffer is where the template of each value is made.
	buffer []byte
}

// begin starts from a dictionary, which may be nil, for a map that will have up to a count of entries.
func (e *dictionaryEditor) begin(original *dictionary, mapLen int) {
	if original == nil && mapLen >= minSharingLen {
		original = newDictionary()
	}
	e.original = original
	if original == nil {
		return
	}
	e.dictionary = *original
	if wanted := min(1<<bits.Len(uint(mapLen)), maxSightings); len(e.sightings) < wanted {
		e.sightings = make([]atomic.Uint32, wanted)
	}
}

// result returns the new dictionary.
func (e *dictionaryEditor) result() *dictionary {
	if e.original == nil {
		return nil
	}
	result := e.dictionary
	return &result
}

// store returns the form in which a leaf is to have the value at a key, and counts that as a use.
func (e *dictionaryEditor) store(key, value string) stored {
	if e.original == nil || value == "" || len(value) > maxSharedBytes {
		return stored{text: value}
	}
	e.buffer = appendTemplate(e.buffer[:0], key, value)
	t := template(view(e.buffer))
	hash := e.hash(t)

	id := e.find(t, hash)
	if id == noID {
		isFull := e.firstFree == noID && e.lastID == MaxShared
		if isFull || !e.noteSighting(hash) {
			return stored{text: value}
		}
		id = e.allocateID()
		e.link(id, template(e.buffer), hash)
	}
	*e.editUses(id)++
	return stored{id: id}
}

// drop undoes a use, and frees a template that has no other.
func (e *dictionaryEditor) drop(value stored) {
	if value.id == noID {
		return
	}
	uses := e.editUses(value.id)
	*uses--
	if *uses == 0 {
		e.unlink(value.id)
		e.free(value.id)
	}
}

func (e *dictionaryEditor) editSlot(id valueID) *slot   { return e.slots.edit(int(id), e.original.slots) }
func (e *dictionaryEditor) editUses(id valueID) *uint32 { return e.uses.edit(int(id), e.original.uses) }

func (e *dictionaryEditor) editBucket(hash uint64) *valueID {
	return e.buckets.edit(e.bucketOf(hash), e.original.buckets)
}

func (e *dictionaryEditor) allocateID() valueID {
	if id := e.firstFree; id != noID {
		e.firstFree = e.slots.at(int(id)).next
		return id
	}
	if int(e.lastID) == e.buckets.len() {
		e.doubleBuckets()
	}
	e.lastID++
	return e.lastID
}

func (e *dictionaryEditor) free(id valueID) {
	*e.editSlot(id) = slot{next: e.firstFree}
	e.firstFree = id
}

// doubleBuckets keeps the chains short. No slot may be free.
func (e *dictionaryEditor) doubleBuckets() {
	e.buckets = newArray[valueID](2 * e.buckets.len())
	for id := noID + 1; id <= e.lastID; id++ {
		t := e.slots.at(int(id)).template
		e.link(id, t, e.hash(t))
	}
}

// link puts a template into a slot, at the start of its chain.
func (e *dictionaryEditor) link(id valueID, t template, hash uint64) {
	first := e.editBucket(hash)
	*e.editSlot(id) = slot{template: t, next: *first}
	*first = id
}

// unlink takes a slot out of its chain.
func (e *dictionaryEditor) unlink(id valueID) {
	unlinked := e.slots.at(int(id))
	pointer := e.editBucket(e.hash(unlinked.template))
	for *pointer != id {
		pointer = &e.editSlot(*pointer).next
	}
	*pointer = unlinked.next
}
