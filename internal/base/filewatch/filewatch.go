// Package filewatch tells when a set of files has been edited and is at rest. It compares what
// os.Stat says from one poll to the next, so it works on any file system. A [Hub] says when to poll.
package filewatch

import (
	"maps"
	"os"
	"slices"
)

// Watcher watches a set of files. At each poll, call Due. If that returns true, read the files, and
// then ask ConfirmRead whether what was read can be trusted. A Watcher is not safe for concurrent use.
type Watcher struct {
	// lastRead is how the files looked when they were last read, whether or not their content was
	// good. It is nil if they need to be read in any case.
	lastRead states
	// lastPoll is how they looked at the last poll. Its keys are the files that are watched.
	lastPoll states
}

// states has the state of each file by its path. That of a missing file is nil.
type states map[string]os.FileInfo

func stat(path string) os.FileInfo {
	info, _ := os.Stat(path) // The caller will meet the same error when it reads the file.
	return info
}

func statAll(paths []string) states {
	all := make(states)
	for _, path := range paths {
		all[path] = stat(path)
	}
	return all
}

// sameState reports whether a file seems unchanged between two calls of stat.
func sameState(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}

// New starts to watch files. Call it just before they are first read, and ConfirmRead after that.
func New(paths []string) *Watcher {
	return &Watcher{lastPoll: statAll(paths)}
}

// Due polls the files. It reports whether they have changed since they were last read, and have
// looked the same at two polls in a row.
func (w *Watcher) Due() bool {
	now := make(states)
	for path := range w.lastPoll {
		now[path] = stat(path)
	}
	atRest := maps.EqualFunc(now, w.lastPoll, sameState)
	if !atRest {
		w.lastPoll = now
	}
	return atRest && w.Changed()
}

// Changed reports whether the files differed at the last poll from how they were last read.
func (w *Watcher) Changed() bool { return !maps.EqualFunc(w.lastPoll, w.lastRead, sameState) }

// Paths returns the files that are watched, sorted.
func (w *Watcher) Paths() []string { return slices.Sorted(maps.Keys(w.lastPoll)) }

// ConfirmRead is told which files have been read, and watches those from now on. It reports whether they
// are all as they were at the last poll. If not, what was read may be torn, and they will be due
// again.
func (w *Watcher) ConfirmRead(paths []string) bool {
	before := w.lastPoll
	w.lastPoll = statAll(paths)
	for path, now := range w.lastPoll {
		then, wasWatched := before[path]
		if !wasWatched || !sameState(then, now) {
			w.lastRead = nil
			return false
		}
	}
	w.lastRead = w.lastPoll
	return true
}

// ForceDue makes the files due at the next poll, even if they have not changed.
func (w *Watcher) ForceDue() { w.lastRead = nil }

// FileOpenForWriting returns a watched file that some program has open for writing, or "" if none is known.
// Only Linux can tell, and only for a local file that the process's user owns.
func (w *Watcher) FileOpenForWriting() string {
	for path := range w.lastPoll {
		if isOpenForWriting(path) {
			return path
		}
	}
	return ""
}
