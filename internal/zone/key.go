package zone

import (
	"strings"
	"unsafe"
)

// A key is a name's place in the index. It consists of the name's labels below the origin, from
// right to left and in lower case, each followed by labelEnd. In the zone example.org, the key of
// www.Sales.example.org is "sales\x00www\x00". The bytes 0 and 1 inside a label are written as
// keyEscape and the byte plus one.
//
// So the byte order of keys is the canonical order of names (RFC 4034, section 6.1), and a name's
// key starts with the keys of all its ancestors.
//
// NSEC3 records and their signatures make no name exist (RFC 5155, section 7.2.8), so they are kept
// apart. Their keys are called hashed, and start with hashedPrefix. That is an empty label, which
// puts them between the apex and all other names.
const (
	labelEnd  = 0
	keyEscape = 1

	apexKey           = ""
	firstKeyAfterApex = "\x00" // No key sorts between the apex and this.
	hashedPrefix      = "\x00"
	wildcardSuffix    = "*\x00" // This turns the key of a name into that of its wildcard.

	maxLabels = 127
	maxKeyLen = 2 * maxNameLen
)

// appendKey appends the key of name, which must be within origin.
func appendKey(dst []byte, name, origin Name) []byte {
	var labelOffsets [maxLabels]uint8
	labels := 0
	for i := 0; i < len(name)-len(origin); i += 1 + int(name[i]) {
		labelOffsets[labels] = uint8(i)
		labels++
	}

	for label := labels - 1; label >= 0; label-- {
		offset := int(labelOffsets[label])
		// The name of a number has a label for each digit, which makes this short cut worth having.
		if first := name[offset+1]; name[offset] == 1 && first > keyEscape {
			dst = append(dst, lower(first), labelEnd)
			continue
		}
		end := offset + 1 + int(name[offset])
		for i := offset + 1; i < end; i++ {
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

// appendKeyFor appends the key under which name has the RRset of a slot. That is a hashed key for
// the slots of NSEC3.
func appendKeyFor(dst []byte, name, origin Name, at slot) []byte {
	if at.isHashed() {
		dst = append(dst, hashedPrefix...)
	}
	return appendKey(dst, name, origin)
}

// keyOf returns the key of name, which must be within origin.
func keyOf(name, origin Name) string {
	var buf [maxKeyLen]byte
	return string(appendKey(buf[:0], name, origin))
}

// view returns bytes as a string without copying them, so that a key can stay on the stack. The
// bytes must not change while the string is in use.
func view(bytes []byte) string { return unsafe.String(unsafe.SliceData(bytes), len(bytes)) }

// nameOf returns the name that has a key, in lower case. The key may be hashed.
func nameOf(key string, origin Name) Name {
	var buf [maxNameLen]byte
	return Name(appendNameOf(buf[:0], key, origin))
}

// appendNameOf appends what nameOf returns.
func appendNameOf(dst []byte, key string, origin Name) []byte {
	key = strings.TrimPrefix(key, hashedPrefix)
	for key != apexKey {
		parent := parentKey(key)
		lengthAt := len(dst)
		dst = append(dst, 0) // The label's length is known only when its escapes are undone.
		for i := len(parent); i < len(key)-1; i++ {
			if key[i] == keyEscape {
				i++
				dst = append(dst, key[i]-1)
			} else {
				dst = append(dst, key[i])
			}
		}
		dst[lengthAt] = byte(len(dst) - lengthAt - 1)
		key = parent
	}
	return append(dst, origin...)
}

func isHashed(key string) bool { return strings.HasPrefix(key, hashedPrefix) }

// parentKey returns a key without its last label. The key must not be that of the apex.
func parentKey(key string) string {
	return key[:strings.LastIndexByte(key[:len(key)-1], labelEnd)+1]
}

// childKeyToward returns the key of the child of ancestor that key is at or below.
func childKeyToward(ancestor, key string) string {
	labelLen := strings.IndexByte(key[len(ancestor):], labelEnd)
	return key[:len(ancestor)+labelLen+1]
}

// ancestorWithin returns the key of the longest name above or at a key that takes at most some of its bytes.
func ancestorWithin(key string, bytes int) string {
	return key[:strings.LastIndexByte(key[:bytes], labelEnd)+1]
}

// ancestorAt returns the ancestor of name whose key is key[:keyLen], spelled as it is in name. Key
// must be the key of name.
func ancestorAt(name Name, key string, keyLen int) Name {
	for range strings.Count(key[keyLen:], string(rune(labelEnd))) { // Drop each label below the ancestor.
		name = name.Parent()
	}
	return name
}

// pastDescendants returns a string that sorts after key and all keys below it, and before any other
// key that follows. It is not the key of a name, and serves only to seek.
func pastDescendants(key string) string { return key[:len(key)-1] + string(rune(labelEnd+1)) }

// justBefore returns a string that sorts between key and the key before it. It is not the key of a
// name, and serves only to seek.
func justBefore(key string) string { return key[:len(key)-1] }
