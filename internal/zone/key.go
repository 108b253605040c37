package zone

import (
	"slices"
	"strings"
)

// A key is a name's place in the index: its labels below the origin, from right
// to left, in lower case, each followed by labelEnd. The bytes 0 and 1 inside a
// label are written as keyEscape and the byte plus one. So byte order of keys
// is canonical order of names (RFC 4034, section 6.1), a name's key starts with
// the keys of its ancestors, and the origin's key is empty.
//
// NSEC3 records and their signatures make no name exist (RFC 5155, section
// 7.2.8), so they are kept apart: their keys start with hashedKey, an empty label,
// which puts them between the apex and all other names.
const (
	labelEnd    = 0
	keyEscape   = 1
	wildcardKey = "*\x00"
	hashedKey   = "\x00"

	maxLabels = 127
	maxKeyLen = 2 * maxNameLen
)

// appendKey appends the key of name, which must be within origin.
func appendKey(dst []byte, name, origin Name) []byte {
	var starts [maxLabels]uint8
	n := 0
	for i := 0; i < len(name)-len(origin); i += 1 + int(name[i]) {
		starts[n] = uint8(i)
		n++
	}
	for n--; n >= 0; n-- {
		start := int(starts[n]) + 1
		for i, end := start, start+int(name[start-1]); i < end; i++ {
			if c := name[i]; c <= keyEscape {
				dst = append(dst, keyEscape, c+1)
			} else {
				dst = append(dst, lower(c))
			}
		}
		dst = append(dst, labelEnd)
	}
	return dst
}

// appendKeyFor appends the key under which name has the RRset of a slot.
func appendKeyFor(dst []byte, name, origin Name, at slot) []byte {
	if at.hashed() {
		dst = append(dst, hashedKey...)
	}
	return appendKey(dst, name, origin)
}

func isHashed(key string) bool { return strings.HasPrefix(key, hashedKey) }

func keyOf(name, origin Name) string {
	var buf [maxKeyLen]byte
	return string(appendKey(buf[:0], name, origin))
}

// nameOf is the inverse of keyOf, in lower case.
func nameOf(key string, origin Name) Name {
	var buf [maxNameLen]byte
	return Name(appendNameOf(buf[:0], key, origin))
}

func appendNameOf(name []byte, key string, origin Name) []byte {
	for key = strings.TrimPrefix(key, hashedKey); key != ""; {
		parent := parentKey(key)
		start := len(name)
		name = append(name, 0)
		for i := len(parent); i < len(key)-1; i++ {
			if key[i] == keyEscape {
				i++
				name = append(name, key[i]-1)
			} else {
				name = append(name, key[i])
			}
		}
		name[start] = byte(len(name) - start - 1)
		key = parent
	}
	return append(name, origin...)
}

func parentKey(key string) string {
	return key[:strings.LastIndexByte(key[:len(key)-1], labelEnd)+1]
}

// commonAncestor returns the key of the longest name that is above or equal to
// both a and b, as a prefix of a.
func commonAncestor(a, b string) string {
	end := 0
	for i := 0; i < len(a) && i < len(b) && a[i] == b[i]; i++ {
		if a[i] == labelEnd {
			end = i + 1
		}
	}
	return a[:end]
}

// ancestorAt returns the ancestor of name (whose key is key) that has the key
// ancestor, spelled as in name.
func ancestorAt(name Name, key, ancestor string) Name {
	for range strings.Count(key[len(ancestor):], "\x00") {
		name = name.Parent()
	}
	return name
}

// sortRecords puts records in canonical order: by owner, type and RDATA.
func sortRecords(records []Record) {
	type keyed struct {
		key string
		Record
	}
	all := make([]keyed, len(records))
	for i, r := range records {
		all[i] = keyed{keyOf(r.Owner, Root), r}
	}
	slices.SortFunc(all, func(a, b keyed) int {
		if c := strings.Compare(a.key, b.key); c != 0 {
			return c
		}
		return compareWithinName(a.Record, b.Record)
	})
	for i, k := range all {
		records[i] = k.Record
	}
}
