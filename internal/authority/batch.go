package authority

import (
	"cmp"
	"runtime"
	"time"
)

// run is the zone's goroutine. It commits one batch after another until the queue is closed.
func (z *Zone) run() {
	defer close(z.stopped)
	for first := range z.queue {
		policy := *z.policy.Load()
		batch := z.gather(first, policy)

		commit := func() error { return z.commit(batch) }
		addLatecomers := func() { batch = z.addWaiting(batch, policy) }
		z.writing.Lock()
		err := z.inOrder(commit, addLatecomers)
		z.writing.Unlock()

		for _, r := range batch {
			r.err = cmp.Or(err, r.err)
			close(r.done)
		}
	}
}

// gather returns the batch that starts with a request.
func (z *Zone) gather(first *request, policy Policy) []*request {
	batch := []*request{first}
	if policy.Delay == 0 {
		z.letOthersJoin()
	} else {
		batch = z.awaitMore(first, policy)
	}
	return z.addWaiting(batch, policy)
}

// awaitMore collects requests until the policy's delay is over, the batch is full, a request
// cannot wait, or the zone is closing.
func (z *Zone) awaitMore(first *request, policy Policy) []*request {
	due := time.NewTimer(policy.Delay - time.Since(first.queued))
	defer due.Stop()

	batch := []*request{first}
	for !batch[len(batch)-1].endsBatch() && len(batch) < policy.batchLimit() {
		select {
		case r, open := <-z.queue:
			if !open {
				return batch
			}
			batch = append(batch, r)
		case <-due.C:
			return batch
		}
	}
	return batch
}

// addWaiting appends the requests that are in the queue now, as far as there is room.
func (z *Zone) addWaiting(batch []*request, policy Policy) []*request {
	for range min(len(z.queue), policy.batchLimit()-len(batch)) {
		batch = append(batch, <-z.queue)
	}
	return batch
}

// letOthersJoin gives way to handlers that are about to queue a change, for as long as the queue
// grows by it. The scheduler runs a goroutine that was just woken ahead of all others, so on one
// core nearly every change would otherwise get a commit of its own.
func (z *Zone) letOthersJoin() {
	for len(z.queue) < defaultBatchLimit {
		before := len(z.queue)
		runtime.Gosched()
		if len(z.queue) == before {
			return
		}
	}
}
