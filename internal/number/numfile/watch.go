package numfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
)

// warnedLossPercent is the share of the entries above which an edit gets a warning, if there is no limit.
const warnedLossPercent = 50

// ErrBeingWritten means that an edit waits, since a file is still open for writing.
var ErrBeingWritten = errors.New("is still open for writing")

// Watcher loads a table again when its files have changed. It refuses a version that seems cut off, or
// that lacks too many entries.
type Watcher struct {
	source Source
	// maxDelete is the percentage of the entries that an edit may take. It is nil for no limit.
	maxDelete *float64
	files     *filewatch.Watcher
	current   *Table
	isWaiting bool // It is set once ErrBeingWritten has been returned for an edit.
}

// Watch loads a table, and returns a Watcher for its later versions. If the same files are in service
// already, previous is their table, and the new one must pass as an edit of it. Otherwise it is nil.
func Watch(source Source, maxDelete *float64, previous *Table) (*Watcher, *Table, error) {
	w := &Watcher{source: source, maxDelete: maxDelete, current: previous}
	w.files = filewatch.New(w.paths())
	table, err := w.load()
	w.files.ConfirmRead(w.paths())
	w.current = table
	return w, table, err
}

func (w *Watcher) paths() []string { return slices.Concat(w.source.RouteFiles, w.source.Files) }

// Poll loads the table if its files were edited, and returns the outcome once for each edit. Otherwise
// it returns two nils. It leaves alone a file that is still being written: a file must look the same at
// two polls in a row, and again after it was read, and no program may be known to have it open for writing.
func (w *Watcher) Poll() (*Table, error) {
	if !w.files.Due() {
		return nil, nil
	}
	if path := w.files.FileOpenForWriting(); path != "" {
		if w.isWaiting {
			return nil, nil
		}
		w.isWaiting = true
		return nil, fmt.Errorf("%s %w", path, ErrBeingWritten)
	}
	w.isWaiting = false

	table, err := w.load()
	if !w.files.ConfirmRead(w.paths()) {
		return nil, nil
	}
	if err == nil {
		w.current = table
	}
	return table, err
}

// load reads the files, and checks them against the table that is in service.
func (w *Watcher) load() (*Table, error) {
	table, err := load(w.source, w.current)
	if err != nil || w.current == nil {
		return table, err
	}

	taken := w.current.CountMissing(table.Index)
	total := w.current.Counts.Entries()
	loss := fmt.Sprintf("%d of the %d entries", taken, total)
	switch {
	case w.maxDelete != nil && IsOverPercent(taken, total, *w.maxDelete):
		return nil, fmt.Errorf("the edit is over max_delete %v%%: it would take %s; if that is meant, "+
			"raise or remove max_delete and reload the Corefile, or delete in smaller steps", *w.maxDelete, loss)
	case w.maxDelete == nil && IsOverPercent(taken, total, warnedLossPercent):
		table.Warnings = append(table.Warnings,
			"The edit has taken "+loss+"; max_delete in the enum stanza would refuse such an edit")
	}
	return table, nil
}

// IsOverPercent reports whether a part is more than a percentage of a total.
func IsOverPercent(part, total int, percent float64) bool {
	// A single division rounds just as the parser of the percentage did, so the limit itself passes.
	return part > 0 && 100*float64(part)/float64(total) > percent
}
