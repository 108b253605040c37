package packed

import (
	"encoding/binary"
	"strings"
)

// A leafPage is a sorted run of keys and values. Its layout is
//
//	count (1) | end of the entries (2) | entries | the values that are not shared
//
// and that of an entry is
//
//	how many bytes its key has in common with the one before | length of the rest of the key | that rest | tag
//
// The three numbers are unsigned varints. An odd tag is twice the ID of a shared value, plus one. An even tag is
// twice the length of a value, which starts where the one before it ends.
type leafPage string

const leafHeaderLen = countLen + offsetLen

// A stored is a value as a leaf has it. The zero value is none.
type stored struct {
	// id is that of a template in the dictionary. If it is noID, text is the value.
	id   valueID
	text string
}

func (v stored) tag() uint64 {
	if v.id != noID {
		return uint64(v.id)<<1 | 1
	}
	return uint64(len(v.text)) << 1
}

// packLeaf makes a page in one allocation.
func packLeaf(entries []entry) leafPage {
	const typicalEntriesBytes = 1024
	var buf [typicalEntriesBytes]byte
	head := buf[:leafHeaderLen]
	valueBytes := 0
	previous := ""
	for i := range entries {
		e := &entries[i]
		common := commonPrefixLen(previous, e.key)
		head = binary.AppendUvarint(head, uint64(common))
		head = binary.AppendUvarint(head, uint64(len(e.key)-common))
		head = append(head, e.key[common:]...)
		head = binary.AppendUvarint(head, e.value.tag())
		valueBytes += len(e.value.text)
		previous = e.key
	}
	head[0] = byte(len(entries))
	binary.BigEndian.PutUint16(head[countLen:], uint16(len(head)))

	var b strings.Builder
	b.Grow(len(head) + valueBytes)
	b.Write(head)
	for i := 0; b.Len() < len(head)+valueBytes; i++ {
		b.WriteString(entries[i].value.text)
	}
	return leafPage(b.String())
}

func (p leafPage) entriesEnd() int { return u16(string(p[countLen:])) }

// firstKey needs no memory, since that key is stored whole.
func (p leafPage) firstKey() string {
	r := p.read()
	r.next()
	return r.rest
}

// appendKey appends the key of the entry with an index.
func (p leafPage) appendKey(dst []byte, index int) []byte {
	start := len(dst)
	r := p.read()
	for range index + 1 {
		r.next()
		dst = append(dst[:start+r.common], r.rest...)
	}
	return dst
}

// seek fills in a place from the last entry that does not sort after key, or gives it the index -1. It compares
// without putting keys together: an entry can match more of key only if it has just as much in common with the one
// before it as key has.
func (p leafPage) seek(key string, place *Place) {
	page := string(p)
	end := p.entriesEnd()
	prefetch(page[:end])

	index := -1
	var matched, floorLen, floorTag int
	valueEnd := end
	for at := leafHeaderLen; at < end; index++ {
		common, restLenAt := uvarint(page, at)
		if common < matched {
			place.SharedWithNext = common
			break
		}
		restLen, restAt := uvarint(page, restLenAt)
		if common == matched {
			rest := page[restAt : restAt+restLen]
			more := commonPrefixLen(rest, key[matched:])
			if more < len(rest) && (matched+more == len(key) || rest[more] > key[matched+more]) {
				place.SharedWithNext = matched + more
				break
			}
			matched += more
		}
		floorLen = common + restLen
		floorTag, at = uvarint(page, restAt+restLen)
		valueEnd += textLenOf(floorTag)
	}

	place.leaf = p
	place.index = index
	place.value = p.valueEndingAt(valueEnd, floorTag)
	place.SharedWithFloor = matched
	place.FloorIsPrefix = matched == floorLen
	place.Exact = place.FloorIsPrefix && matched == len(key)
}

// textLenOf returns how many bytes the value with a tag takes in its page.
func textLenOf(tag int) int {
	if tag&1 == 1 {
		return 0
	}
	return tag >> 1
}

func (p leafPage) valueEndingAt(end, tag int) stored {
	if tag&1 == 1 {
		return stored{id: valueID(tag >> 1)}
	}
	return stored{text: string(p[end-textLenOf(tag) : end])}
}

// A leafReader reads the entries of a leaf in order. The zero value has none.
type leafReader struct {
	page     leafPage
	at       int
	end      int
	valueEnd int

	// The current key is the first common bytes of the one before, and then rest.
	common int
	rest   string
	value  stored
}

func (p leafPage) read() leafReader {
	return leafReader{page: p, at: leafHeaderLen, end: p.entriesEnd(), valueEnd: p.entriesEnd()}
}

// next moves to the next entry, and reports whether there is one.
func (r *leafReader) next() bool {
	if r.at >= r.end {
		return false
	}
	page := string(r.page)
	common, at := uvarint(page, r.at)
	restLen, at := uvarint(page, at)
	r.common = common
	r.rest = page[at : at+restLen]

	tag, at := uvarint(page, at+restLen)
	r.at = at
	r.valueEnd += textLenOf(tag)
	r.value = r.page.valueEndingAt(r.valueEnd, tag)
	return true
}
