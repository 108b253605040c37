// Package authority is the one write path of a zone:
//
//	queue -> edit -> blocks -> serial -> sign -> limits -> order -> journal -> publish -> reply
//
// One goroutine takes every change that is waiting, runs each in its own
// transaction on the result of the one before, and makes the whole batch durable
// with one commit. Readers load a pointer, and never wait for any of this.
package authority

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/waypost-dns/waypost/internal/dnssec/signer"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/zonefile"
)

const (
	// MaxWaiting is how many changes may wait for their turn.
	MaxWaiting = 4096
	// maxBatch keeps the first change of a batch from waiting long for the last.
	maxBatch = 512
)

// Reasons why a change was not tried.
var (
	ErrBusy   = fmt.Errorf("%d updates are already waiting", MaxWaiting)
	ErrClosed = errors.New("the zone is shutting down")
)

// ErrStorage means that the journal did not take a change. The zone is as it was.
var ErrStorage = errors.New("the change could not be stored")

// ErrPanic means that a change panicked, which is a bug. The zone is as it was.
var ErrPanic = errors.New("internal error")

// Zone is a zone that can be changed.
type Zone struct {
	log      journal.Log
	onCommit func(Commit)
	current  atomic.Pointer[Version]
	policy   atomic.Pointer[Policy]

	// staging is held while a whole zone is written, which the journal does one at a
	// time. It is taken before writing.
	staging sync.Mutex
	// writing is held from reading current until its successor is published.
	writing sync.Mutex
	signer  *signer.Signer // guarded by writing
	rules   *blocks.Rules  // likewise; nil for a zone without numbers
	order   Order          // likewise; nil for the only primary
	// confirmed is set once the work in hand has caught up with the order.
	confirmed bool
	// newSigner is set while signer is not yet that of the other primaries.
	newSigner bool

	mu     sync.RWMutex // orders sends on queue before its closing
	closed bool
	queue  chan *request
	done   chan struct{}
}

// Change is a request to edit a zone.
type Change struct {
	Who, From, Why string // for the journal
	Limits         zone.Limits
	// Edit runs on the zone's goroutine, and must not block. If it returns an
	// error, none of its edits count. If it changes the zone and leaves the serial
	// alone, the policy gives the next serial. With an Order it may run several times.
	Edit func(*zone.Txn) error
	// Verbatim is for an edit that brings its own signatures.
	Verbatim bool
	// Urgent ends the wait for a batch to fill.
	Urgent bool
	// Once, unless it is the zero value, keeps a retry from being applied again.
	Once Once
}

// Commit describes one write to the journal.
type Commit struct {
	Changes int
	Whole   bool // all of the zone was written
	Took    time.Duration
	Err     error
	Zone    *zone.Snapshot // after the write, if it succeeded
}

type request struct {
	Change
	edits  []func(*zone.Txn) error
	source *journal.Staged
	upkeep bool // the signer's own work, which no rule is about
	prompt bool // like Urgent, but the history does not say so
	came   time.Time
	err    error
	done   chan struct{}
}

// New starts the write path on a zone whose history ends where log does, and
// takes the log over. OnCommit runs after each write to the journal.
func New(snapshot *zone.Snapshot, log journal.Log, onCommit func(Commit)) *Zone {
	z := &Zone{log: log, onCommit: onCommit, queue: make(chan *request, MaxWaiting), done: make(chan struct{})}
	z.SetPolicy(Policy{})
	z.publish(snapshot)
	go z.run()
	return z
}

// SetPolicy takes effect with the next batch.
func (z *Zone) SetPolicy(p Policy) { z.policy.Store(&p) }

// Log returns the journal. Only the Zone may append to it, reset it or close it.
func (z *Zone) Log() journal.Log { return z.log }

// Current returns the latest version. It holds every change that was acknowledged.
func (z *Zone) Current() *Version { return z.current.Load() }

// Apply returns nil once the change is durable and visible, or has turned out to
// change nothing. Errors of Edit come back as they are.
func (z *Zone) Apply(c Change) error { return z.submit(newRequest(c)) }

// ApplyFile is Apply for the edit of a zone file. The file becomes the journal's
// source in the same commit, which waits for no batch.
func (z *Zone) ApplyFile(c Change, file zonefile.File) (err error) {
	z.staging.Lock()
	defer z.staging.Unlock()
	r := newRequest(c)
	r.prompt = true
	r.source, err = z.log.Stage(file)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	defer r.source.Release()
	return z.submit(r)
}

func newRequest(c Change) *request {
	return &request{Change: c, edits: []func(*zone.Txn) error{c.Edit}}
}

// exclusively runs work between two batches, and again if another primary came first.
func (z *Zone) exclusively(work func() error) error {
	z.mu.RLock()
	defer z.mu.RUnlock()
	if z.closed {
		return ErrClosed
	}
	z.writing.Lock()
	defer z.writing.Unlock()
	return z.inOrder(work, func() {})
}

func (z *Zone) submit(r *request) error {
	r.came, r.done = time.Now(), make(chan struct{})
	if err := z.enqueue(r); err != nil {
		return err
	}
	<-r.done
	return r.err
}

func (z *Zone) enqueue(r *request) error {
	z.mu.RLock()
	defer z.mu.RUnlock()
	if z.closed {
		return ErrClosed
	}
	select {
	case z.queue <- r:
		return nil
	default:
		return ErrBusy
	}
}

// Close finishes the changes that are waiting, and closes the journal. The last
// version stays readable.
func (z *Zone) Close() error {
	z.mu.Lock()
	z.closed = true
	close(z.queue)
	z.mu.Unlock()
	<-z.done
	return z.log.Close()
}
