package keyring

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/durable"
	"github.com/waypost-dns/waypost/internal/base/textfile"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Files is the text of a zone's key files, by their names.
type Files map[string]string

// SetAsideSuffix is added to the name of a file that Replace has no use for.
const SetAsideSuffix = ".set-aside"

func isOwn(name string, origin zone.Name) bool {
	m := publicFile.FindStringSubmatch(name)
	return m != nil && strings.EqualFold(m[1], fileName(origin)) && filepath.Base(name) == name
}

// ReadFiles returns both files of each of a zone's DNSSEC keys.
func ReadFiles(dir string, origin zone.Name) (Files, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	files := Files{}
	for _, entry := range entries {
		if !isOwn(entry.Name(), origin) {
			continue
		}
		if public, err := readPublic(filepath.Join(dir, entry.Name())); err != nil {
			return nil, err
		} else if public == nil {
			continue
		}
		for _, name := range []string{entry.Name(), strings.TrimSuffix(entry.Name(), ".key") + ".private"} {
			files[name], err = textfile.ReadAll(filepath.Join(dir, name), maxFileBytes)
			if errors.Is(err, fs.ErrNotExist) {
				delete(files, name)
			} else if err != nil {
				return nil, err
			}
		}
	}
	return files, nil
}

// Replace makes these the zone's files in a directory that has old. It deletes nothing, and
// returns the names of the files that it has set aside.
func (files Files) Replace(old Files, dir string, origin zone.Name) (setAside []string, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// A key is found by its public file, so that is the last to come and the first to go.
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(files))) {
		base, private := strings.CutSuffix(name, ".private")
		mode := fs.FileMode(0o644)
		if private {
			base, mode = base+".key", 0o600
		}
		if !isOwn(base, origin) {
			return nil, fmt.Errorf("%q is not the name of a key file of %s", name, origin)
		} else if old[name] == files[name] {
			continue
		}
		if err := durable.WriteFile(filepath.Join(dir, name), []byte(files[name]), mode); err != nil {
			return nil, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if _, wanted := files[name]; !wanted {
			path := filepath.Join(dir, name)
			setAside, err = append(setAside, name), errors.Join(err, os.Rename(path, path+SetAsideSuffix))
		}
	}
	return setAside, err
}
