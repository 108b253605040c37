package packed

import (
	"encoding/binary"
	"errors"
	"iter"
	"slices"
	"strings"
)

// A page is saved after one byte that says what it is. The templates come first, one for each ID from 1. That of
// an ID which is free is empty.
const (
	templateKind = 'T'
	leafKind     = 'L'
)

// ErrMalformed means that a Reader was given something that Map.Pages did not yield.
var ErrMalformed = errors.New("a page is malformed")

// Pages yields the map in pieces, each of which is valid until the next. The sequence can be used only once.
// Like Drain, it lets go of each page that it has passed.
func (m Map) Pages() iter.Seq[[]byte] {
	shared := m.shared
	nextLeaf := m.root.drainLeaves()
	return func(yield func([]byte) bool) {
		var page []byte
		for id := 1; shared != nil && id <= int(shared.lastID); id++ {
			page = append(append(page[:0], templateKind), shared.slots.at(id).template...)
			if !yield(page) {
				return
			}
		}
		for leaf := nextLeaf(); leaf != ""; leaf = nextLeaf() {
			page = append(append(page[:0], leafKind), leaf...)
			if !yield(page) {
				return
			}
		}
	}
}

// Reader makes a map of the pieces that Map.Pages has yielded. It checks their form, so that no input makes the
// map's methods panic. The zero value is ready for use.
type Reader struct {
	shared  dictionaryEditor
	freeIDs []valueID
	leaves  []*tree
	len     int
	lastKey []byte
}

// Add takes the next piece, and keeps none of its memory.
func (r *Reader) Add(piece string) error {
	if piece == "" {
		return ErrMalformed
	}
	page := strings.Clone(piece[1:])
	isValid := false
	switch piece[0] {
	case templateKind:
		isValid = r.addTemplate(template(page))
	case leafKind:
		isValid = r.addLeaf(leafPage(page))
	}
	if !isValid {
		return ErrMalformed
	}
	return nil
}

// Map returns the map. The reader must not be used afterwards.
func (r *Reader) Map() Map {
	// The empty templates share one chain, which starts with the last of them.
	for _, id := range slices.Backward(r.freeIDs) {
		r.shared.unlink(id)
		r.shared.free(id)
	}
	return Map{root: packRoot(r.leaves), shared: r.shared.result(), len: r.len}
}

func (r *Reader) addTemplate(t template) (isValid bool) {
	if r.shared.original == nil {
		r.shared.begin(nil, minSharingLen)
	}
	if r.shared.lastID == MaxShared || (t != "" && !isWellFormed(t)) {
		return false
	}
	id := r.shared.allocateID()
	r.shared.link(id, t, r.shared.hash(t))
	*r.shared.editUses(id) = 0
	if t == "" {
		r.freeIDs = append(r.freeIDs, id)
	}
	return true
}

func isWellFormed(t template) bool {
	for rest := string(t); ; {
		textLen, afterLen, ok := cutUvarint(rest)
		if !ok || textLen >= len(afterLen) || afterLen[textLen] > maxDigits {
			return false
		}
		rest = afterLen[textLen+1:]
		if afterLen[textLen] == 0 {
			return rest == ""
		}
	}
}

func (r *Reader) addLeaf(p leafPage) (isValid bool) {
	if len(p) <= leafHeaderLen || p.entriesEnd() <= leafHeaderLen || p.entriesEnd() > len(p) {
		return false
	}
	count := 0
	valueBytes := 0
	for rest := string(p[leafHeaderLen:p.entriesEnd()]); rest != ""; count++ {
		afterKey, isKeyValid := r.cutKey(rest, count == 0)
		tag, afterTag, isTagValid := cutUvarint(afterKey)
		if !isKeyValid || !isTagValid || !r.countUse(tag) {
			return false
		}
		valueBytes += textLenOf(tag)
		rest = afterTag
		r.len++
	}
	r.leaves = append(r.leaves, &tree{page: string(p)})
	return count == int(p[0]) && count <= maxEntries && p.entriesEnd()+valueBytes == len(p)
}

// cutKey reads the key of an entry into r.lastKey, and checks that it sorts after the one before.
func (r *Reader) cutKey(entries string, isFirstOfLeaf bool) (after string, ok bool) {
	common, entries, hasCommon := cutUvarint(entries)
	restLen, entries, hasLen := cutUvarint(entries)
	if !hasCommon || !hasLen || restLen > len(entries) || common > len(r.lastKey) || common+restLen > MaxKeyLen {
		return "", false
	}
	rest := entries[:restLen]
	if isFirstOfLeaf {
		ok = common == 0 && (r.len == 0 || rest > view(r.lastKey))
	} else {
		ok = rest != "" && (common == len(r.lastKey) || rest[0] > r.lastKey[common])
	}
	r.lastKey = append(r.lastKey[:common], rest...)
	return entries[restLen:], ok
}

// countUse counts the use of a shared value, and reports whether a tag stands for any value.
func (r *Reader) countUse(tag int) bool {
	if tag&1 == 0 {
		return tag > 0
	}
	id := valueID(tag >> 1)
	if id == noID || id > r.shared.lastID || r.shared.slots.at(int(id)).template == "" {
		return false
	}
	*r.shared.editUses(id)++
	return true
}

// cutUvarint is uvarint for a text that may not start with one.
func cutUvarint(s string) (value int, rest string, ok bool) {
	const maxLen = binary.MaxVarintLen32 - 1
	for i := 0; i < len(s) && i < maxLen; i++ {
		if s[i] < 0x80 {
			value, _ = uvarint(s, 0)
			return value, s[i+1:], true
		}
	}
	return 0, "", false
}
