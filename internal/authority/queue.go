package authority

import (
	"slices"
	"sync"
	"time"
)

// lingering is how long the goroutine of an empty queue waits for more. A client that sends one update
// after another thus keeps one goroutine, with the stack that it has grown.
const lingering = 100 * time.Millisecond

// A queue has the requests that wait for their batch. It starts a goroutine to work them off, and
// takes no memory while it is idle. The zero value is empty.
type queue struct {
	mu      sync.Mutex
	waiting []*request
	// arrival gets an element when a request is added, and is closed by drain. It is nil while
	// there is no goroutine.
	arrival chan struct{}
	worker  sync.WaitGroup
}

// add queues a request. It has commitBatch called, on one goroutine, until the queue is empty.
func (q *queue) add(r *request, commitBatch func()) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == MaxWaiting {
		return ErrBusy
	}
	q.waiting = append(q.waiting, r)

	if q.arrival == nil {
		q.arrival = make(chan struct{}, 1)
		q.worker.Go(func() { q.workOff(commitBatch) })
		return nil
	}
	select {
	case q.arrival <- struct{}{}:
	default:
	}
	return nil
}

func (q *queue) workOff(commitBatch func()) {
	idle := time.NewTimer(lingering)
	defer idle.Stop()
	for {
		for q.length() > 0 {
			commitBatch()
		}
		idle.Reset(lingering)
		if !q.awaitArrival(idle.C) && q.endIfEmpty() {
			return
		}
	}
}

// endIfEmpty notes that the goroutine ends, unless a request has come at the last moment.
func (q *queue) endIfEmpty() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) > 0 {
		return false
	}
	q.waiting = nil
	q.arrival = nil
	return true
}

// awaitArrival reports whether a request may have come before a timeout, and before the queue is drained.
// Only the queue's goroutine may call it.
func (q *queue) awaitArrival(timeout <-chan time.Time) bool {
	select {
	case _, open := <-q.arrival:
		return open
	case <-timeout:
		return false
	}
}

func (q *queue) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting)
}

// moveTo appends the first requests to a batch, until that has limit of them.
func (q *queue) moveTo(batch []*request, limit int) []*request {
	q.mu.Lock()
	defer q.mu.Unlock()
	count := min(len(q.waiting), limit-len(batch))
	batch = append(batch, q.waiting[:count]...)
	q.waiting = slices.Delete(q.waiting, 0, count)
	return batch
}

// drain returns once all requests are done. No more may be added.
func (q *queue) drain() {
	q.mu.Lock()
	if q.arrival != nil {
		close(q.arrival)
	}
	q.mu.Unlock()
	q.worker.Wait()
}
