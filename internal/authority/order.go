package authority

import (
	"errors"
	"fmt"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

var (
	// ErrBehind means that a proposal is not in the order and never will be, since another step
	// came first.
	ErrBehind = errors.New("another primary has changed the zone")
	// ErrUnordered means that the primaries could not settle a change. It may yet be made.
	ErrUnordered = errors.New("the primaries' shared log is not available")
)

func unorderedError(cause error) error { return fmt.Errorf("%w: %w", ErrUnordered, cause) }

// maxRounds is how often work is repeated because another primary came first. It only guards against
// a fault, since an Order gives the loser of a round the next turn.
const maxRounds = 100

// Order puts the changes of several primaries into one sequence of steps. A mark is a text that names
// a step; the journal stores it with that step's changes. A zone makes one call at a time.
type Order interface {
	// Propose adds a step after the one that Stats.Mark names, and returns the new mark. If the
	// proposal changes nothing, it only checks that the zone lacks no step, and returns "".
	Propose(Proposal) (mark string, err error)
	// Missed returns the next part of what a zone lacks.
	Missed(*zone.Snapshot, journal.Stats) (Step, error)
	// Done says that no further proposal follows for now.
	Done()
}

// Proposal is a step that this primary wants to make.
type Proposal struct {
	// Stats is the state of the journal before the step.
	Stats   journal.Stats
	Entries []journal.Entry
	// Zone is the zone after the step.
	Zone *zone.Snapshot
	// Whole is set if Zone takes the place of all that was, and there are no Entries.
	Whole bool

	// OldFile and NewFile are set for an edit of the zone file.
	OldFile []zonefile.Part
	NewFile []zonefile.Part

	// NewSigner is set if all primaries are to use Signer from this step on. A nil Signer then
	// ends the signing.
	NewSigner bool
	Signer    *signer.Signer
}

// ChangesRecords reports whether the step would change any record of the zone.
func (p Proposal) ChangesRecords() bool { return len(p.Entries) > 0 || p.Whole }

// Step is what other primaries have done. It has a whole zone, or entries, or neither.
type Step struct {
	Whole   *zone.Snapshot
	Entries []journal.Entry
	// More is set if further steps follow.
	More bool
	// Adopt runs between two batches, just before the step is stored.
	Adopt func() Terms
}

// Terms says how a zone goes on after a Step. All but the mark count only after the last step.
type Terms struct {
	Mark   string
	Signer *signer.Signer
	// OwnSignatures is set if the primaries sign the zone.
	OwnSignatures bool
}

// SetOrder makes this server one of the zone's several primaries or, with nil, the only one.
func (z *Zone) SetOrder(o Order) {
	z.writing.Lock()
	defer z.writing.Unlock()
	z.order = o
}

// inOrder runs work until it is not overtaken by another primary. After each lost round it calls
// beforeRetry, and then catches up. The caller holds z.writing.
//
// BeforeRetry may add the changes that came during the wait for the turn. They then share that turn,
// and are older than the version that they will see.
func (z *Zone) inOrder(work func() error, beforeRetry func()) error {
	if z.order == nil {
		return work()
	}
	defer z.order.Done()

	z.caughtUp = false
	for range maxRounds {
		if err := work(); !errors.Is(err, ErrBehind) {
			return err
		}
		beforeRetry()
		if err := z.catchUp(); err != nil {
			return err
		}
		z.caughtUp = true
	}
	return fmt.Errorf("%w: other primaries came first %d times", ErrUnordered, maxRounds)
}

// propose has the order accept a step, and returns its mark. The only primary needs neither.
//
// A batch that changes nothing is proposed too, since a prerequisite must not fail on a stale version.
// That can be spared if the zone has caught up since the requests came.
func (z *Zone) propose(p Proposal) (mark string, err error) {
	changesNothing := !p.ChangesRecords() && p.NewFile == nil && !z.signerIsNew
	if z.order == nil || z.caughtUp && changesNothing {
		return "", nil
	}

	p.Stats = z.journal.Stats()
	p.NewSigner = z.signerIsNew
	p.Signer = z.signer
	mark, err = z.order.Propose(p)
	if err != nil && !errors.Is(err, ErrBehind) {
		return mark, unorderedError(err)
	}
	return mark, err
}
