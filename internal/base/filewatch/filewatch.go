// Package filewatch tells when a set of files has been edited and is at rest.
package filewatch

import (
	"maps"
	"os"
)

// Watcher is polled: ask Due, read the files if it says so, and then ask Done
// whether what was read counts.
type Watcher struct {
	tried stamps // at the last reading, good or bad
	seen  stamps // at the last poll
}

// stamps has the state of each file, nil for one that is missing.
type stamps map[string]os.FileInfo

func stat(path string) os.FileInfo {
	info, _ := os.Stat(path) // reading the file reports the error
	return info
}

func same(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}

// New watches files that are about to be read.
func New(paths []string) *Watcher {
	w := &Watcher{seen: make(stamps)}
	for _, path := range paths {
		w.seen[path] = stat(path)
	}
	return w
}

// Due reports whether the files differ from the last reading, and have looked the
// same at two polls in a row.
func (w *Watcher) Due() bool {
	now := make(stamps)
	for path := range w.seen {
		now[path] = stat(path)
	}
	settled := maps.EqualFunc(now, w.seen, same)
	w.seen = now
	return settled && !maps.EqualFunc(now, w.tried, same)
}

// Done takes the files that were read, and watches those from now on. It reports
// whether they are as they were at the last poll. If not, they will be due again.
func (w *Watcher) Done(paths []string) bool {
	before := w.seen
	w.seen, w.tried = New(paths).seen, nil
	for path, now := range w.seen {
		if then, known := before[path]; !known || !same(then, now) {
			return false
		}
	}
	w.tried = w.seen
	return true
}

// Again makes the files due at the next poll.
func (w *Watcher) Again() { w.tried = nil }

// Writing returns a watched file that some program has open for writing, or "".
// Only Linux can tell, for a local file that the process's user owns.
func (w *Watcher) Writing() string {
	for path := range w.seen {
		if openForWriting(path) {
			return path
		}
	}
	return ""
}
