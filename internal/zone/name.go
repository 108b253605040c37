package zone

import (
	"fmt"
	"strings"

	"github.com/miekg/dns"
)

// Name is an absolute domain name in uncompressed wire format, in the case in
// which it was written. Compare names with Equal.
type Name string

const (
	// Root is the name ".".
	Root Name = "\x00"

	maxNameLen  = 255
	maxLabelLen = 63

	// wildcardLabel is the label "*" in wire format.
	wildcardLabel = "\x01*"
)

// ParseName reads a name in presentation format. The final dot is optional.
func ParseName(text string) (Name, error) {
	if name, ok := parsePlainName(text); ok {
		return name, nil
	}
	var buf [maxNameLen]byte
	n, err := dns.PackDomainName(dns.Fqdn(text), buf[:], 0, nil, false)
	if err != nil || n == 0 || text == "" {
		return "", fmt.Errorf("%q is not a domain name", text)
	}
	return Name(buf[:n]), nil
}

// parsePlainName is a short cut for the query path. It reads only a valid name that has a final dot
// and no escapes. The wire format of such a name is its text shifted by one byte, with each label's
// length in the place of the dot before it.
func parsePlainName(text string) (Name, bool) {
	if len(text) < 2 || len(text) >= maxNameLen || text[len(text)-1] != '.' {
		return "", false
	}
	var buf [maxNameLen]byte
	labelStart := 0
	for i := range len(text) {
		c := text[i]
		switch c {
		case '\\':
			return "", false
		case '.':
			labelLen := i - labelStart
			if labelLen == 0 || labelLen > maxLabelLen {
				return "", false
			}
			buf[labelStart] = byte(labelLen)
			labelStart = i + 1
		default:
			buf[i+1] = c
		}
	}
	return Name(buf[:len(text)+1]), true
}

// CutName splits wire bytes after the uncompressed name that they start with. It fails if they
// start with no valid name.
func CutName(wire string) (name Name, rest string, ok bool) {
	i := 0
	for i < len(wire) && i < maxNameLen && wire[i] <= maxLabelLen {
		if wire[i] == 0 {
			return Name(wire[:i+1]), wire[i+1:], true
		}
		i += 1 + int(wire[i])
	}
	return "", "", false
}

// String gives the presentation format, in which every byte is printable.
func (n Name) String() string {
	text, _, err := dns.UnpackDomainName([]byte(n), 0)
	if err != nil {
		return fmt.Sprintf("%q", string(n))
	}
	return text
}

// Equal compares two names without regard to case.
func (n Name) Equal(other Name) bool {
	if n == other {
		return true
	}
	if len(n) != len(other) {
		return false
	}
	for i := range len(n) {
		if lower(n[i]) != lower(other[i]) {
			return false
		}
	}
	return true
}

// Lower folds ASCII letters, and no other bytes, to lower case.
func (n Name) Lower() Name {
	if !n.hasUpper() {
		return n
	}
	var buf [maxNameLen]byte
	return Name(n.AppendLower(buf[:0]))
}

// AppendLower appends what Lower returns.
func (n Name) AppendLower(dst []byte) []byte {
	for i := range len(n) {
		dst = append(dst, lower(n[i]))
	}
	return dst
}

// Within reports whether n is ancestor or a name below it.
func (n Name) Within(ancestor Name) bool {
	for len(n) > len(ancestor) {
		n = n.Parent()
	}
	return n.Equal(ancestor)
}

// Labels counts the labels, without the root's.
func (n Name) Labels() (count int) {
	for len(n) > len(Root) {
		n = n.Parent()
		count++
	}
	return count
}

// IsWildcard reports whether the first label is "*".
func (n Name) IsWildcard() bool { return strings.HasPrefix(string(n), wildcardLabel) }

// Parent returns the name without its first label. It must not be called on the root.
func (n Name) Parent() Name { return n[1+int(n[0]):] }

// hasUpper reports whether the name has a capital letter. It need not skip the length bytes, which
// are at most 63 and so never look like letters.
func (n Name) hasUpper() bool {
	for i := range len(n) {
		if lower(n[i]) != n[i] {
			return true
		}
	}
	return false
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
