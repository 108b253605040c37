package numbering

import (
	"os"
	"slices"
)

// Watcher loads a table again when its files have changed.
type Watcher struct {
	source Source
	tried  stamps // at the last attempt to load, good or bad
	seen   stamps // at the last poll
}

// stamps has the state of each file, nil for one that is missing.
type stamps []os.FileInfo

func (w *Watcher) stat() stamps {
	all := make(stamps, len(w.source.Files))
	for i, path := range w.source.Files {
		all[i], _ = os.Stat(path) // loading reports the error
	}
	return all
}

func (s stamps) equal(other stamps) bool {
	return slices.EqualFunc(s, other, func(a, b os.FileInfo) bool {
		if a == nil || b == nil {
			return a == b
		}
		return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
	})
}

// Watch loads a table for the first time.
func Watch(source Source) (*Watcher, *Table, error) {
	w := &Watcher{source: source}
	w.tried = w.stat()
	w.seen = w.tried
	table, err := Load(source)
	return w, table, err
}

// Poll returns the outcome of loading, once for each edit, and otherwise two
// nils. A file that is still being written is left alone: it must look the same
// at two polls in a row, and after it was read.
func (w *Watcher) Poll() (*Table, error) {
	now := w.stat()
	settled := now.equal(w.seen)
	if w.seen = now; !settled || now.equal(w.tried) {
		return nil, nil
	}
	table, err := Load(w.source)
	if !w.stat().equal(now) {
		return nil, nil
	}
	w.tried = now
	return table, err
}
