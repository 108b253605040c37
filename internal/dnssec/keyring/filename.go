package keyring

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/waypost-dns/waypost/internal/zone"
)

// A key has a public and a private file, which are called K<zone>+<algorithm>+<tag> with one of these
// suffixes. A key is found by its public file, so that is written last and removed first.
const (
	publicSuffix  = ".key"
	privateSuffix = ".private"
)

// publicFileSyntax matches the name of a public file, and captures the zone.
var publicFileSyntax = regexp.MustCompile(`^K(.*\.)\+\d{3}\+\d{5}\.key$`)

// baseName returns the name of a key's files without their suffix.
func baseName(origin zone.Name, id ID) string {
	return fmt.Sprintf("%s%03d+%05d", FilePrefix(origin), id.Algorithm, id.Tag)
}

// privateFileOf returns the name or path of the private file that belongs to a public one.
func privateFileOf(publicFile string) string {
	return strings.TrimSuffix(publicFile, publicSuffix) + privateSuffix
}

// zoneInFileName writes a zone's name as BIND does in the names of key files.
func zoneInFileName(origin zone.Name) string {
	if origin == zone.Root {
		return "."
	}
	var b strings.Builder
	for name := origin.Lower(); name != zone.Root; name = name.Parent() {
		label := name[1 : 1+name[0]]
		for _, c := range []byte(label) {
			if isSafeInFileName(c) {
				b.WriteByte(c)
			} else {
				fmt.Fprintf(&b, "%%%02X", c)
			}
		}
		b.WriteByte('.')
	}
	return b.String()
}

func isSafeInFileName(c byte) bool {
	return ('a' <= c && c <= 'z') || ('0' <= c && c <= '9') || c == '-' || c == '_'
}

// isPublicFileOf reports whether a name, with no directory in it, is that of a zone's public file.
func isPublicFileOf(name string, origin zone.Name) bool {
	match := publicFileSyntax.FindStringSubmatch(name)
	return match != nil && strings.EqualFold(match[1], zoneInFileName(origin)) && filepath.Base(name) == name
}
