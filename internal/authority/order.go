package authority

import (
	"errors"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

var (
	// ErrBehind means that a proposal is not in the order and never will be, since
	// another step came first.
	ErrBehind = errors.New("another primary has changed the zone")
	// ErrUnordered means that the primaries could not settle a change. It may yet be made.
	ErrUnordered = errors.New("the primaries' shared log is not available")
)

// maxRounds only guards against a fault, since an Order gives a loser the next turn.
const maxRounds = 100

// Order puts the changes of several primaries in one sequence of steps. A zone calls it
// between two batches, one call at a time.
type Order interface {
	// Propose adds a step after Stats.Mark, and returns the new mark. If the proposal changes
	// nothing, it only checks that the zone lacks no step, and returns "".
	Propose(Proposal) (mark string, err error)
	// Missed returns the next of what a zone lacks.
	Missed(*zone.Snapshot, journal.Stats) (Step, error)
	// Done says that no proposal follows for now.
	Done()
}

// Proposal is a step that a primary wants to make.
type Proposal struct {
	Stats   journal.Stats
	Entries []journal.Entry
	Zone    *zone.Snapshot // after the step
	Whole   bool           // Zone takes the place of all that was
	// OldFile and NewFile are set for an edit of the zone file.
	OldFile, NewFile []zonefile.Part
	// With NewSigner, all primaries use Signer from this step on. It may be nil.
	NewSigner bool
	Signer    *signer.Signer
}

// Step is what other primaries have done.
type Step struct {
	Whole   *zone.Snapshot // or else Entries
	Entries []journal.Entry
	More    bool // further steps follow
	// Adopt runs between two batches, before the step is stored.
	Adopt func() Terms
}

// Terms is how a zone goes on after a Step.
type Terms struct {
	Mark   string
	Signer *signer.Signer
	Own    bool // the primaries sign the zone
}

// SetOrder makes the zone one of several primaries, or with nil the only one.
func (z *Zone) SetOrder(o Order) {
	z.writing.Lock()
	defer z.writing.Unlock()
	z.order = o
}

// inOrder needs z.writing. When another primary was first, lost may add to the work: all that
// came in the wait for the turn then shares it, and is older than the version that it will see.
func (z *Zone) inOrder(work func() error, lost func()) error {
	if z.order == nil {
		return work()
	}
	defer z.order.Done()
	z.confirmed = false
	for range maxRounds {
		if err := work(); !errors.Is(err, ErrBehind) {
			return err
		}
		lost()
		for step := (Step{More: true}); step.More; {
			var err error
			step, err = z.order.Missed(z.Current().Snapshot, z.log.Stats())
			if err != nil {
				return fmt.Errorf("%w: %w", ErrUnordered, err)
			} else if err := z.absorb(step, false); err != nil {
				return err
			}
		}
		z.confirmed = true
	}
	return fmt.Errorf("%w: other primaries came first %d times", ErrUnordered, maxRounds)
}

// propose also runs for a batch that changes nothing, since a prerequisite must not fail
// on a stale version. Any version from after the requests came will do.
func (z *Zone) propose(p Proposal) (mark string, err error) {
	if z.order == nil || z.confirmed && len(p.Entries) == 0 && !p.Whole && p.NewFile == nil && !z.newSigner {
		return "", nil
	}
	p.Stats, p.NewSigner, p.Signer = z.log.Stats(), z.newSigner, z.signer
	mark, err = z.order.Propose(p)
	if err != nil && !errors.Is(err, ErrBehind) {
		err = fmt.Errorf("%w: %w", ErrUnordered, err)
	}
	return mark, err
}

// Follow takes one step that missed gives, and reports whether more follow. Batches go on
// while missed runs.
func (z *Zone) Follow(missed func(*zone.Snapshot, journal.Stats) (Step, error)) (more bool, err error) {
	z.writing.Lock()
	now, stats := z.Current().Snapshot, z.log.Stats()
	z.writing.Unlock()
	step, err := missed(now, stats)
	if err != nil {
		return false, err
	}
	if step.Whole != nil {
		z.staging.Lock()
		defer z.staging.Unlock()
	}
	z.mu.RLock()
	defer z.mu.RUnlock()
	z.writing.Lock()
	defer z.writing.Unlock()
	switch latest := z.log.Stats(); {
	case z.closed:
		return false, ErrClosed
	case latest.Mark != stats.Mark || latest.Last != stats.Last: // a batch has caught up meanwhile
		return true, nil
	}
	return step.More, z.absorb(step, true)
}

// absorb needs z.writing. Staging says whether the caller has the other lock too.
func (z *Zone) absorb(step Step, staging bool) (err error) {
	terms, stats := step.Adopt(), z.log.Stats()
	if terms.Mark == stats.Mark && stats.MarkedAt == stats.Last && step.Whole == nil {
		terms.Mark = ""
	}
	if step.Whole != nil {
		err = z.absorbWhole(step.Whole, terms.Mark, staging)
	} else {
		txn := z.Current().Begin()
		for _, e := range step.Entries {
			if err := txn.Apply(e.Diff); err != nil {
				return fmt.Errorf("%w: %w", ErrUnordered, err)
			}
		}
		err = z.store(draft{zone: txn.Snapshot(), entries: step.Entries}, terms.Mark)
	}
	if err != nil || step.More {
		return err
	}
	z.signer = terms.Signer
	return z.setOwnSignatures(terms.Own)
}

func (z *Zone) absorbWhole(whole *zone.Snapshot, mark string, staging bool) error {
	if diff, small := z.shortcut(whole); small {
		e := journal.Entry{Time: time.Now(), Who: "other primaries", From: "snapshot", Request: journal.AnyRequest, Diff: diff}
		return z.store(draft{zone: whole, entries: []journal.Entry{e}}, mark)
	}
	if !staging {
		// Its holder may be waiting for this very batch.
		if !z.staging.TryLock() {
			return fmt.Errorf("%w: this server is catching up", ErrUnordered)
		}
		defer z.staging.Unlock()
	}
	return z.reset(whole, mark)
}
