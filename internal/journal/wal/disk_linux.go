package wal

import (
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Flush leaves out the file's times, which would take a second write.
func (f osFile) Flush() error { return unix.Fdatasync(int(f.Fd())) }

// FitsBeside reports whether a log beside a file would last as long as that. It does not if the file alone is
// mounted into a container.
func FitsBeside(path string) bool {
	var file, dir unix.Stat_t
	return unix.Stat(path, &file) == nil && unix.Stat(filepath.Dir(path), &dir) == nil && file.Dev == dir.Dev
}
