package numfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/waypost-dns/waypost/internal/base/filewatch"
	"github.com/waypost-dns/waypost/internal/number/numindex"
	"github.com/waypost-dns/waypost/internal/number/numplan"
)

// minRowsToCompare is how many rows must be longer than the last for its length to be odd.
const minRowsToCompare = 5

// An ending is what the rows of a file tell of whether it is whole.
type ending struct {
	last line // The last row.
	// item says what the last row is for.
	item numindex.Item

	rows     int
	shortest int // The length of the shortest row before the last.

	// earlier is the last row of the file's previous version, and hasEarlier is set if this one has it too.
	earlier    line
	hasEarlier bool
}

func (e *ending) add(row line, item numindex.Item) {
	if e.rows > 0 && (e.rows == 1 || len(e.last.text) < e.shortest) {
		e.shortest = len(e.last.text)
	}
	e.rows++
	e.last = row
	e.item = item
	e.hasEarlier = e.hasEarlier || row.text == e.earlier.text
}

func (e *ending) isOpen() bool { return e.rows > 0 && !e.last.hasEnded }

// CutOffError returns the fault of a file that stops without a line end, given what else shows that it is
// not whole.
func CutOffError(at numplan.Position, evidence string) error {
	return errorAt(at, fmt.Errorf(
		"the file seems cut off: it stops without a line end, and %s; if it is whole, add a line end", evidence))
}

// checkOpenEnding returns an error if a file that stops without a line end seems to be cut off. Many programs
// write no last line end, so it takes more than that.
func (l *loader) checkOpenEnding(e *ending, at numplan.Position) error {
	isStartOfEarlier := strings.HasPrefix(e.earlier.text, e.last.text)
	if e.earlier.text != "" && !e.hasEarlier && (e.earlier.hasEnded || isStartOfEarlier) {
		return CutOffError(at, fmt.Sprintf("its last row (%.60q) is gone", e.earlier.text))
	}
	if l.Readers[at.File] == nil && filewatch.New([]string{at.File}).FileOpenForWriting() != "" {
		return errorAt(at, errors.New("the file stops in the middle of a row, and is still open for writing"))
	}
	if e.isOpen() && e.rows > minRowsToCompare && len(e.last.text) < e.shortest {
		l.warn(at, "the last row is shorter than all others and has no line end, so the file may be cut off")
	}
	return nil
}

// OpenRows says what those rows are for that end a file without a line end, and so may have been cut off.
func (t *Table) OpenRows() []numindex.Item {
	var items []numindex.Item
	for _, e := range t.endings {
		if e.isOpen() {
			items = append(items, e.item)
		}
	}
	return items
}
