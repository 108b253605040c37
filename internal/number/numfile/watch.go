package numfile

import "github.com/waypost-dns/waypost/internal/base/filewatch"

// Watcher loads a table again when its files have changed.
type Watcher struct {
	source Source
	files  *filewatch.Watcher
}

// Watch loads a table for the first time, and returns a Watcher for its later versions.
func Watch(source Source) (*Watcher, *Table, error) {
	w := &Watcher{source: source, files: filewatch.New(source.Files)}
	table, err := Load(source)
	w.files.ConfirmRead(source.Files)
	return w, table, err
}

// Poll loads the table if its files were edited, and returns the outcome once for each edit. Otherwise
// it returns two nils. It leaves alone a file that is still being written: a file must look the same at
// two polls in a row, and again after it was read.
func (w *Watcher) Poll() (*Table, error) {
	if !w.files.Due() {
		return nil, nil
	}
	table, err := Load(w.source)
	if !w.files.ConfirmRead(w.source.Files) {
		return nil, nil
	}
	return table, err
}
