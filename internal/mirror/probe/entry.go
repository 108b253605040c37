package probe

import (
	"math"
	"sync/atomic"
	"time"
)

// never stands for a time that has not been. It is long before any epoch, and safe to subtract.
const never = time.Duration(math.MinInt64 / 2)

// firstQueryTime is for how long the uses of a new entry are put down to the query that has brought it.
const firstQueryTime = 10 * time.Millisecond

// A stamp is a time that counts from a table's epoch. It is safe for concurrent use.
type stamp struct{ nanoseconds atomic.Int64 }

func (s *stamp) get() time.Duration  { return time.Duration(s.nanoseconds.Load()) }
func (s *stamp) set(t time.Duration) { s.nanoseconds.Store(int64(t)) }

// These are the phases of an entry. Only the end of a round takes an entry back to an earlier one.
const (
	phaseIdle    int32 = iota
	phaseQueued        // It is in an ordinary queue.
	phaseHurried       // It is in an urgent queue, and perhaps still in an ordinary one too.
	phaseRunning       // A worker is measuring it.
	phaseForgotten
)

// An entry is a target in a table.
type entry struct {
	Target
	added time.Duration

	// Only the worker that is measuring the entry stores these. What they point to never changes.
	history  atomic.Pointer[history]
	trail    atomic.Pointer[[]Point]
	measured stamp // When the last round ended.
	probed   stamp // When the latest probe of the first round left.

	asked stamp // When the address was last in an answer.
	led   stamp // When it was last the first of an answer.
	// uses counts how often the entry was asked for again. The store counts it down to find the least used.
	uses  atomic.Int32
	phase atomic.Int32
	// slot is the entry's place in the store's ring. It is guarded by the store's lock.
	slot int
}

// unmeasured is the history of every new entry. It is never changed.
var unmeasured history

func newEntry(target Target, now time.Duration) *entry {
	e := &entry{Target: target, added: now}
	e.history.Store(&unmeasured)
	e.measured.set(now)
	e.asked.set(now)
	e.probed.set(never)
	e.led.set(never)
	return e
}

// scoreAge returns how long ago the entry was last measured.
func (e *entry) scoreAge(now time.Duration) time.Duration { return now - e.measured.get() }

// noteUse records that the entry has been asked for again.
func (e *entry) noteUse(now time.Duration) {
	e.asked.set(now)
	if now-e.added >= firstQueryTime && e.uses.Load() < maxUses {
		e.uses.Add(1)
	}
}

// enqueue puts the entry in a queue and in the phase that goes with it, unless it has come that far already.
func (e *entry) enqueue(queue chan<- *entry, phase int32) {
	before := e.phase.Load()
	if before >= phase || !e.phase.CompareAndSwap(before, phase) {
		return
	}
	select {
	case queue <- e:
	default:
		// A queue has room for the whole table, but it may also hold entries that have been hurried or
		// forgotten since. A later sweep tries again.
		e.phase.CompareAndSwap(phase, phaseIdle)
	}
}

// claim reports whether an entry that was taken from a queue is still to be measured. If so, no other
// worker can claim it until the round has ended.
func (e *entry) claim() bool {
	return e.phase.CompareAndSwap(phaseQueued, phaseRunning) || e.phase.CompareAndSwap(phaseHurried, phaseRunning)
}

// awaitsRound reports whether the entry is queued or being measured.
func (e *entry) awaitsRound() bool {
	phase := e.phase.Load()
	return phase != phaseIdle && phase != phaseForgotten
}
