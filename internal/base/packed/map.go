package packed

import "unsafe"

// MaxKeyLen is the length of the longest key. It keeps the offsets in a page within 16 bits.
const MaxKeyLen = 1000

// Map is one version of a sorted map. Its values are never empty. The zero value is an empty map. Any number of
// goroutines may read a version, and derive others from it.
type Map struct {
	root *tree
	// shared is nil in a map that has always been too small to gain from it.
	shared *dictionary
	len    int
}

// Edit gives a key a value. An empty value deletes the key.
type Edit struct {
	Key   string
	Value string
}

// Scratch is memory in which values are put together. A string that points into it is valid until it is emptied.
// Where a nil pointer is given for it, each value that needs memory gets its own.
type Scratch []byte

// Len counts the entries.
func (m Map) Len() int { return m.len }

// Get returns the value of a key, or "" if it has none.
func (m Map) Get(key string, scratch *Scratch) string {
	place := m.Seek(key)
	if !place.Exact {
		return ""
	}
	return place.Value(key, scratch)
}

// With returns the map after edits, which are sorted by key and have no key twice. It keeps none of their memory.
func (m Map) With(edits []Edit) Map {
	if len(edits) == 0 {
		return m
	}
	e := newEditor(m, len(edits))
	defer e.release()

	for _, edit := range edits {
		e.edits = append(e.edits, entry{key: edit.Key, value: e.shared.store(edit.Key, edit.Value)})
	}
	root := e.applyToRoot(m.root, e.edits)
	if root == nil {
		return Map{}
	}
	return Map{root: root, shared: e.shared.result(), len: e.len}
}

// view returns bytes as a string without copying them. The bytes must not change while the string is in use.
func view(bytes []byte) string { return unsafe.String(unsafe.SliceData(bytes), len(bytes)) }

// commonPrefixLen returns how many bytes two strings start with alike.
func commonPrefixLen(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

// u16 reads the big-endian integer at the start of s.
func u16(s string) int { return int(s[1]) | int(s[0])<<8 }

// uvarint reads what binary.AppendUvarint has written at an offset, and returns the offset after it.
func uvarint(s string, at int) (value, next int) {
	const continues = 0x80
	if first := s[at]; first < continues {
		return int(first), at + 1
	}
	for shift := 0; ; shift += 7 {
		c := s[at]
		at++
		value |= int(c&^continues) << shift
		if c < continues {
			return value, at
		}
	}
}
