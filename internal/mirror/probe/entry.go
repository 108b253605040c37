package probe

import (
	"sync/atomic"
	"time"
)

// An entry is a target in a table. Its times count from the table's epoch.
type entry struct {
	Target
	added time.Duration

	// Only the worker that is measuring the entry stores these. What they point to never changes.
	history  atomic.Pointer[history]
	trail    atomic.Pointer[[]Point]
	measured atomic.Int64 // When the last round ended.

	// queued is set from the time that the entry joins a queue until its round has ended.
	queued atomic.Bool
	// used is set if a query has asked for the entry since the last sweep.
	used atomic.Bool
	// won is set if an answer has kept the entry since a sweep last queued it.
	won atomic.Bool
	// lastUsed is when a sweep last found used set. It is guarded by the table's lock.
	lastUsed time.Duration
}

// unmeasured is the history of every new entry. It is never changed.
var unmeasured history

// scoreAge returns how long ago the entry was last measured.
func (e *entry) scoreAge(now time.Duration) time.Duration {
	return now - time.Duration(e.measured.Load())
}

// enqueue asks for the entry to be measured, unless that has been asked for already.
func (e *entry) enqueue(queue chan<- *entry) {
	// Reading first spares the cores a contested write for each query.
	if e.queued.Load() || !e.queued.CompareAndSwap(false, true) {
		return
	}
	select {
	case queue <- e:
	default:
		// A queue has room for the whole table. It can be full only because it also has entries that
		// the table forgot while a query still held them.
		e.queued.Store(false)
	}
}

// setFlag sets a flag without writing to it if it is set already. That spares the cores a contested
// write for each query.
func setFlag(flag *atomic.Bool) {
	if !flag.Load() {
		flag.Store(true)
	}
}

// entryForHost returns the entry that is for a host, among those of one address, or nil.
func entryForHost(entries []*entry, host string) *entry {
	for _, e := range entries {
		if e.Host == host {
			return e
		}
	}
	return nil
}
