package authority

import (
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/journal"
)

// ErrForgotten means that the history no longer has the changes that were asked for.
var ErrForgotten = errors.New("the zone's history does not reach back that far")

// Once names a request that may be sent several times. The name is stored in the
// same commit as the change, so no crash can come between the two.
type Once struct {
	ID string
	// Since is a serial that the zone had before the first attempt.
	Since uint32
	// Retry makes the change fail with ErrForgotten unless the history shows that no
	// earlier attempt was applied.
	Retry bool
}

// RepeatError means that an earlier attempt was applied.
type RepeatError struct{ Entry journal.Entry }

func (e *RepeatError) Error() string {
	return fmt.Sprintf("the change was made before, with serial %d", e.Entry.Diff.To.Serial())
}

// check takes the published version, and the entries of the batch so far.
func (o Once) check(v *Version, pending []journal.Entry) error {
	if o.ID == "" {
		return nil
	}
	for _, e := range pending {
		if e.Request == o.ID {
			return &RepeatError{e}
		}
	}
	history, complete := v.HistorySince(o.Since)
	if !complete {
		history = v.History()
	}
	for e, err := range history {
		switch {
		case err != nil && !errors.Is(err, ErrForgotten):
			return fmt.Errorf("%w: %w", ErrStorage, err)
		case e.Request == o.ID:
			return &RepeatError{e}
		case err != nil || e.Request == journal.AnyRequest:
			complete = false
		}
	}
	if o.Retry && !complete {
		return ErrForgotten
	}
	return nil
}
