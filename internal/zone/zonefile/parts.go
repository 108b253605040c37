package zonefile

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Part is one of the files that a zone was read from.
type Part struct {
	// Path is absolute.
	Path string
	// Digest is the SHA-256 of the file's bytes.
	Digest [sha256.Size]byte
	// LastOwner and LastType name the last record of the file, or of the files that it includes. They
	// are set only if the file has a final line end. CheckNotCutOff uses them.
	LastOwner zone.Name
	LastType  uint16

	// unendedLine is the number of the file's last line if that has no line end, and otherwise 0.
	unendedLine int
}

// Paths returns the path of each part.
func Paths(parts []Part) []string {
	paths := make([]string, len(parts))
	for i, p := range parts {
		paths[i] = p.Path
	}
	return paths
}

// Unchanged reports whether loading the source now would read the same files, with the same content,
// as the load that gave parts.
func (s Source) Unchanged(parts []Part) bool {
	path, err := filepath.Abs(s.Path)
	if err != nil || len(parts) == 0 || parts[0].Path != path {
		return false
	}
	for _, p := range parts {
		if differs, err := p.Differs(); differs || err != nil {
			return false
		}
	}
	return true
}

// Differs reads the file, and reports whether it now has another digest.
func (p Part) Differs() (bool, error) {
	file, err := os.Open(p.Path)
	if err != nil {
		return false, err
	}
	defer file.Close()

	digest := sha256.New()
	if _, err := io.Copy(digest, file); err != nil {
		return false, err
	}
	return [sha256.Size]byte(digest.Sum(nil)) != p.Digest, nil
}

// CheckNotCutOff returns a *textfile.Error if one of the files seems to have been cut off since the load
// that gave before. A file seems so if it has lost both its final line end and the record that used
// to be its last. A write that stopped early leaves that behind, and the parser cannot tell, since
// what is left of a line may still be a valid record.
func (f File) CheckNotCutOff(before []Part) error {
	for _, now := range f.Parts {
		if now.unendedLine == 0 {
			continue
		}
		for _, old := range before {
			if old.Path == now.Path && f.lacksLastRecordOf(old) {
				return cutOffError(now, old)
			}
		}
	}
	return nil
}

// lacksLastRecordOf reports whether the RRset that a file used to end with is known, and is gone.
func (f File) lacksLastRecordOf(old Part) bool {
	return old.LastType != 0 && f.Zone.Get(old.LastOwner, old.LastType).Empty()
}

func cutOffError(now, old Part) error {
	err := fmt.Errorf("the file seems cut off: it stops without a line end, and its last record (%s) is gone; "+
		"if it is whole, add a line end", zone.Describe(old.LastOwner, old.LastType))
	return &textfile.Error{Path: now.Path, Line: now.unendedLine, Err: err}
}
