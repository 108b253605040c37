package livezone

import (
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// Placeholder stands for a zone's name in the paths of a stanza.
	Placeholder = "{zone}"
	// rootInPath takes the place of the root's name, which would be empty.
	rootInPath = "@"
	hexDigits  = "0123456789ABCDEF"
)

// A pattern is a path that may have the placeholder.
type pattern string

func (p pattern) varies() bool { return strings.Contains(string(p), Placeholder) }

// pathOf returns the path for a zone.
func (p pattern) pathOf(origin zone.Name) string {
	if !p.varies() {
		return string(p)
	}
	return strings.ReplaceAll(string(p), Placeholder, nameInPath(origin))
}

// nameInPath writes a zone's name in lower case, with no final dot. Any byte of a label but a letter, a
// digit, a hyphen and an underscore is written as in a URL. So the result has no slash, and never starts
// with a dot.
func nameInPath(origin zone.Name) string {
	if origin == zone.Root {
		return rootInPath
	}
	text := make([]byte, 0, len(origin))
	for name := origin.Lower(); name != zone.Root; name = name.Parent() {
		for _, c := range []byte(name[1 : 1+name[0]]) {
			if ('a' <= c && c <= 'z') || ('0' <= c && c <= '9') || c == '-' || c == '_' {
				text = append(text, c)
			} else {
				text = append(text, '%', hexDigits[c>>4], hexDigits[c&0xf])
			}
		}
		text = append(text, '.')
	}
	return string(text[:len(text)-1])
}

// parseNameInPath undoes nameInPath. It also reads other spellings, and reports false only for a text
// that can be no name.
func parseNameInPath(text string) (zone.Name, bool) {
	if text == rootInPath {
		return zone.Root, true
	}
	var wire []byte
	for escaped := range strings.SplitSeq(strings.TrimSuffix(text, "."), ".") {
		label, err := url.PathUnescape(escaped)
		if err != nil || label == "" || len(label) > maxLabelBytes {
			return "", false
		}
		wire = append(wire, byte(len(label)))
		wire = append(wire, label...)
	}
	name, _, ok := zone.CutName(string(append(wire, 0)))
	return name.Lower(), ok
}

const maxLabelBytes = 63

// A patternParts is a pattern, cut around the first element of its path that has the placeholder.
type patternParts struct {
	// root is the directory that has an entry for each zone.
	root string
	// prefix and suffix are what the name of that entry has on either side of the zone's.
	prefix string
	suffix string
	// isNested is set if the entry is a directory, with the zone's file somewhere below it.
	isNested bool
}

// parts cuts up a pattern that varies.
func (p pattern) parts() patternParts {
	before, after, _ := strings.Cut(string(p), Placeholder)
	root, prefix := filepath.Split(before)
	suffix, _, isNested := strings.Cut(after, string(filepath.Separator))
	return patternParts{root: filepath.Clean(root), prefix: prefix, suffix: suffix, isNested: isNested}
}

// CheckPattern returns an error if the zones of a path could not be told from a listing of its directory.
func CheckPattern(path string) error {
	if p := pattern(path); p.varies() && strings.Contains(p.parts().suffix, Placeholder) {
		return errors.New("the name of one file or directory can have " + Placeholder + " only once")
	}
	return nil
}

// nameIn returns the text that stands for the zone in the name of an entry of the root.
func (parts patternParts) nameIn(entry string) (string, bool) {
	text, hasPrefix := strings.CutPrefix(entry, parts.prefix)
	text, hasSuffix := strings.CutSuffix(text, parts.suffix)
	return text, hasPrefix && hasSuffix
}

// A listing is what the root of a pattern has.
type listing struct {
	zones []zone.Name
	// misspelt has the paths that would be a zone's if they were written as nameInPath does.
	misspelt map[string]zone.Name
}

// list finds the zones that have a file at their path. It leaves out the entries of another pattern
// in the same directory, since those of "{zone}.db" would fit "{zone}" too.
func (p pattern) list(other pattern) (listing, error) {
	parts := p.parts()
	dir, err := os.Open(parts.root)
	if err != nil {
		return listing{}, err
	}
	defer dir.Close()
	entries, err := dir.ReadDir(0)
	if err != nil {
		return listing{}, err
	}

	isOthers := func(string) bool { return false }
	if others := other.parts(); other.varies() && others.root == parts.root && others.isNarrowerThan(parts) {
		isOthers = func(entry string) bool {
			_, fits := others.nameIn(entry)
			return fits
		}
	}

	found := listing{misspelt: make(map[string]zone.Name)}
	for _, entry := range entries {
		text, fits := parts.nameIn(entry.Name())
		if !fits || isLeftover(entry.Name()) || isOthers(entry.Name()) || (entry.IsDir() && !parts.isNested) {
			continue
		}
		origin, isName := parseNameInPath(text)
		switch {
		case !isName:
		case text != nameInPath(origin):
			found.misspelt[filepath.Join(parts.root, entry.Name())] = origin
		case !parts.isNested || exists(p.pathOf(origin)):
			found.zones = append(found.zones, origin)
		}
	}
	return found, nil
}

func (parts patternParts) isNarrowerThan(other patternParts) bool {
	return len(parts.prefix)+len(parts.suffix) > len(other.prefix)+len(other.suffix)
}

// leftoverSuffixes end the names that editors, package managers, BIND and this server give to files
// beside those of zones.
var leftoverSuffixes = []string{
	"~", "#", ".bak", ".jnl", ".orig", ".swp", ".tmp", journal.DraftSuffix, journal.LogSuffix,
}

func isLeftover(entry string) bool {
	return slices.ContainsFunc(leftoverSuffixes, func(suffix string) bool { return strings.HasSuffix(entry, suffix) })
}

// exists reports false only if a path is known to lead to nothing.
func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR)
}
