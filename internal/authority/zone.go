package authority

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

// MaxWaiting is how many changes may wait for their turn.
const MaxWaiting = 4096

// Zone is a zone that can be changed. It is safe for concurrent use.
//
// Its locks are taken in the order staging, closing, writing. It has a goroutine only while changes wait.
type Zone struct {
	journal  journal.Log
	observer Observer
	current  atomic.Pointer[Version]
	policy   atomic.Pointer[Policy]

	// staging is held while a whole zone is written, which the journal does one at a time.
	staging sync.Mutex

	// closing is held for reading by all who need the zone to stay open, such as those who queue a change.
	closing sync.RWMutex
	closed  bool
	queue   queue

	// writing is held from reading the current version until its successor is published. It
	// guards the fields below.
	writing sync.Mutex
	signer  *signer.Signer // It is nil unless this server signs the zone.
	rules   *blocks.Rules  // It is nil for a zone without numbers.
	order   Order          // It is nil for the only primary.
	// caughtUp is set once the work in hand has taken all the steps that the order had.
	caughtUp bool
	// signerIsNew is set while the other primaries have not yet been told of the signer.
	signerIsNew bool
}

// Observer is told what happens on the write path. Any field may be nil.
type Observer struct {
	// Log gets the stack of a change that has panicked.
	Log logging.Logger
	// OnCommit runs after each write to the journal, before the result is published.
	OnCommit func(Commit)
	// OnChange runs when a new version has been published. It must not block.
	OnChange func()
}

// Commit describes one write to the journal.
type Commit struct {
	Changes int
	// Whole is set if all of the zone was written, and not only its changes.
	Whole bool
	Took  time.Duration
	Err   error
	// Zone is the zone after the write, if that has succeeded.
	Zone *zone.Snapshot
}

// New starts the write path on a snapshot, which must be where the journal's history ends. The Zone
// takes the journal over, and closes it in the end.
func New(snapshot *zone.Snapshot, history journal.Log, observer Observer) *Zone {
	z := &Zone{journal: history, observer: observer}
	z.SetPolicy(Policy{})
	z.publish(snapshot)
	return z
}

// SetPolicy replaces the policy, from the next batch on.
func (z *Zone) SetPolicy(p Policy) { z.policy.Store(&p) }

// Log returns the journal. Only the Zone may append to it, reset it or close it.
func (z *Zone) Log() journal.Log { return z.journal }

// Current returns the latest version. It holds every change that was acknowledged.
func (z *Zone) Current() *Version { return z.current.Load() }

// Apply makes a change. It returns nil once the change is durable and visible, or has turned out to
// change nothing. Errors of Edit come back as they are.
func (z *Zone) Apply(c Change) error { return z.submit(newRequest(c)) }

// Flush returns once every change that was ahead of it is done. It goes through the Order too.
func (z *Zone) Flush() error {
	return z.Apply(Change{Urgent: true, Edit: func(*zone.Txn) error { return nil }})
}

// ApplyFile is Apply for the edit of a zone file. The file becomes the journal's source in the same
// commit, which does not wait for a batch to fill.
func (z *Zone) ApplyFile(c Change, file zonefile.File) error {
	z.staging.Lock()
	defer z.staging.Unlock()

	staged, err := z.journal.Stage(file)
	if err != nil {
		return storageError(err)
	}
	defer staged.Release()

	r := newRequest(c)
	r.source = staged
	return z.submit(r)
}

// Close finishes the changes that are waiting, and closes the journal. The last version stays
// readable.
func (z *Zone) Close() error {
	z.closing.Lock()
	z.closed = true
	z.closing.Unlock()

	z.queue.drain()
	return z.journal.Close()
}

// submit queues a request, and waits for its outcome.
func (z *Zone) submit(r *request) error {
	err := z.await(r)
	if !errors.Is(err, errSignFirst) {
		return err
	}
	if err := r.signBeforehand(); err != nil {
		return err
	}
	return z.await(r)
}

// await is one run of a request.
func (z *Zone) await(r *request) error {
	r.queued = time.Now()
	r.done = make(chan struct{})
	if err := z.enqueue(r); err != nil {
		return err
	}
	<-r.done
	return r.err
}

func (z *Zone) enqueue(r *request) error {
	z.closing.RLock()
	defer z.closing.RUnlock()
	if z.closed {
		return ErrClosed
	}
	return z.queue.add(r, z.commitNextBatch)
}

// betweenBatches runs work while no batch does. It runs it again if another primary came first.
func (z *Zone) betweenBatches(work func() error) error {
	z.closing.RLock()
	defer z.closing.RUnlock()
	if z.closed {
		return ErrClosed
	}
	z.writing.Lock()
	defer z.writing.Unlock()
	return z.inOrder(work, func() {})
}
