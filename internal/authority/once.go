package authority

import (
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/journal"
)

// ErrForgotten means that the history no longer has the changes that were asked for.
var ErrForgotten = errors.New("the zone's history does not reach back that far")

// Once names a request that may be sent several times, so that it is applied only once. The name is
// stored in the same commit as the change, so no crash can come between the two.
type Once struct {
	ID string
	// Since is a serial that the zone had before the first attempt. The search of the history
	// stops there.
	Since uint32
	// Retry makes the change fail with ErrForgotten unless the history shows that no earlier
	// attempt was applied.
	Retry bool
}

// RepeatError means that an earlier attempt was applied.
type RepeatError struct {
	// Entry is the change that the earlier attempt has made.
	Entry journal.Entry
}

func (e *RepeatError) Error() string {
	return fmt.Sprintf("the change was made before, with serial %d", e.Entry.Diff.To.Serial())
}

// check returns nil if the request may be applied. It looks for an earlier attempt among the pending
// entries of the batch, and in the history of the published version.
func (o Once) check(published *Version, pending []journal.Entry) error {
	if o.ID == "" {
		return nil
	}
	for _, entry := range pending {
		if entry.Request == o.ID {
			return &RepeatError{Entry: entry}
		}
	}

	history, complete := published.HistorySince(o.Since)
	if !complete {
		history = published.History()
	}
	for entry, err := range history {
		switch {
		case errors.Is(err, ErrForgotten):
			complete = false
		case err != nil:
			return storageError(err)
		case entry.Request == o.ID:
			return &RepeatError{Entry: entry}
		case entry.Request == journal.AnyRequest:
			// This entry sums up several changes, whose requests are not known.
			complete = false
		}
	}
	if o.Retry && !complete {
		return ErrForgotten
	}
	return nil
}
