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
	Path   string // absolute
	Digest [sha256.Size]byte
	// LastOwner and LastType name the last record of the file or of those that it
	// includes, if the file has a final line end.
	LastOwner zone.Name
	LastType  uint16

	openEnd int // the number of the last line, if it has no line end
}

// Paths lists the files of a zone.
func Paths(parts []Part) []string {
	paths := make([]string, len(parts))
	for i, p := range parts {
		paths[i] = p.Path
	}
	return paths
}

// Unchanged reports whether loading the source would read what parts describe.
func (s Source) Unchanged(parts []Part) bool {
	if path, err := filepath.Abs(s.Path); err != nil || len(parts) == 0 || parts[0].Path != path {
		return false
	}
	for _, p := range parts {
		if !p.unchanged() {
			return false
		}
	}
	return true
}

func (p Part) unchanged() bool {
	file, err := os.Open(p.Path)
	if err != nil {
		return false
	}
	defer file.Close()
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return err == nil && [sha256.Size]byte(digest.Sum(nil)) == p.Digest
}

// CheckWhole returns a *textfile.Error if a file has lost both its final line end
// and the records that came before it. A write that stopped early leaves that
// behind, and what is left of a line may still be a valid record.
func (f File) CheckWhole(before []Part) error {
	for _, now := range f.Parts {
		if now.openEnd == 0 {
			continue
		}
		for _, old := range before {
			if old.Path == now.Path && old.LastType != 0 && f.Zone.Get(old.LastOwner, old.LastType).Empty() {
				return &textfile.Error{Path: now.Path, Line: now.openEnd, Err: fmt.Errorf(
					"the file seems cut off: it stops without a line end, and its last record (%s) is gone; if it is whole, add a line end",
					zone.Describe(old.LastOwner, old.LastType))}
			}
		}
	}
	return nil
}
