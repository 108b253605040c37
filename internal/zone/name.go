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

// parsePlainName is the query path's short cut for a valid absolute name
// without escapes: its wire form is the text shifted by one byte.
func parsePlainName(text string) (Name, bool) {
	if len(text) < 2 || len(text) >= maxNameLen || text[len(text)-1] != '.' {
		return "", false
	}
	var buf [maxNameLen]byte
	start := 0
	for i := range len(text) {
		switch c := text[i]; c {
		case '\\':
			return "", false
		case '.':
			if i == start || i-start > maxLabelLen {
				return "", false
			}
			buf[start] = byte(i - start)
			start = i + 1
		default:
			buf[i+1] = c
		}
	}
	return Name(buf[:len(text)+1]), true
}

// CutName splits wire bytes after the uncompressed name that they start with.
func CutName(wire string) (name Name, rest string, ok bool) {
	for i := 0; i < len(wire) && i < maxNameLen && wire[i] <= maxLabelLen; i += 1 + int(wire[i]) {
		if wire[i] == 0 {
			return Name(wire[:i+1]), wire[i+1:], true
		}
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
	for ; len(n) > len(Root); n = n.Parent() {
		count++
	}
	return count
}

// IsWildcard reports whether the first label is "*".
func (n Name) IsWildcard() bool { return strings.HasPrefix(string(n), "\x01*") }

// Parent returns the name without its first label. The root has none.
func (n Name) Parent() Name { return n[1+int(n[0]):] }

// Length bytes are at most 63, so they never look like letters.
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
