package authority

import (
	"errors"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// These errors mean that a change was not tried.
var (
	ErrBusy   = fmt.Errorf("%d updates are already waiting", MaxWaiting)
	ErrClosed = errors.New("the zone is shutting down")
)

// ErrStorage means that the journal did not take a change. The zone is as it was.
var ErrStorage = errors.New("the change could not be stored")

// ErrPanic means that a change panicked, which is a bug. The zone is as it was, and the log has
// the stack.
var ErrPanic = errors.New("internal error")

func storageError(cause error) error { return fmt.Errorf("%w: %w", ErrStorage, cause) }

// Change is a request to edit a zone.
type Change struct {
	// Who, From and Why go into the history: the author, the author's address, and a comment.
	Who  string
	From string
	Why  string
	// Limits is the most that the zone may grow to by this change.
	Limits zone.Limits
	// Edit makes the change. It runs on the zone's goroutine, and must not block. If it returns an
	// error, nothing that it did counts. If it changes the zone and leaves the serial alone, the
	// policy gives the next serial. It may run several times, and only the last run counts.
	Edit func(*zone.Txn) error
	// Verbatim is set for an edit that brings its own signatures and wildcards. Neither the rules
	// nor the signer then touch it.
	Verbatim bool
	// Restores is set for an edit that brings back an earlier state of some names, derived records and all.
	// The rules then refuse nothing, and derive anew all that the blocks around those names bring.
	Restores bool
	// OnSerial, unless it is nil, is told the serial of the zone right after the change. It may be called
	// several times, and the last call counts if the change succeeds.
	OnSerial func(uint32)
	// Urgent ends the wait for a batch to fill.
	Urgent bool
	// Once, unless it is the zero value, keeps a retry from being applied again.
	Once Once
}

// A request is a change on its way along the write path.
type request struct {
	Change
	// edits take the place of Change.Edit. Each gets its own serial and journal entry, and they
	// count together or not at all.
	edits []func(*zone.Txn) error
	// source is the zone file that the journal is to name from this commit on, or nil.
	source *journal.Staged
	// skipRules is set for the work of the signer, and of the rules themselves.
	skipRules  bool
	presigning presigning

	queued time.Time
	err    error
	done   chan struct{} // It is closed once err has the outcome.
}

func newRequest(c Change) *request {
	return &request{Change: c, edits: []func(*zone.Txn) error{c.Edit}}
}

// endsBatch reports whether the batch is to be committed without waiting for more changes.
func (r *request) endsBatch() bool { return r.Urgent || r.source != nil }
