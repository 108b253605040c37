package lab

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// Files has the content of files by their names.
type Files map[string]string

// Write puts the files in a directory. Each is renamed into place, so that no server sees half of it.
func (f Files) Write(t T, dir string) {
	t.Helper()
	for name, content := range f {
		path := filepath.Join(dir, name)
		Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		Check(t, os.WriteFile(path+".tmp", []byte(content), 0o644))
		Check(t, os.Rename(path+".tmp", path))
	}
}

// ReadFile returns the content of a file, given the elements of its path.
func ReadFile(t T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	Check(t, err)
	return string(content)
}

// Fixture unpacks testdata/NAME.gz into a temporary file, and returns its path. Each fixture was written
// by the first release of its format, and never changes.
func Fixture(t T, name string) (path string) {
	t.Helper()
	packed, err := gzip.NewReader(strings.NewReader(ReadFile(t, "testdata", name+".gz")))
	Check(t, err)
	content, err := io.ReadAll(packed)
	Check(t, err)
	path = filepath.Join(t.TempDir(), "db")
	Check(t, os.WriteFile(path, content, 0o600))
	return path
}
