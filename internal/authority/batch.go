package authority

import (
	"cmp"
	"runtime"
	"slices"
	"time"
)

// commitNextBatch takes a batch out of the queue, which must not be empty, and commits it.
func (z *Zone) commitNextBatch() {
	policy := *z.policy.Load()
	batch := z.gather(policy)

	commit := func() error { return z.commit(batch) }
	addLatecomers := func() { batch = z.queue.moveTo(batch, policy.batchLimit()) }
	z.writing.Lock()
	err := z.inOrder(commit, addLatecomers)
	z.writing.Unlock()

	for _, r := range batch {
		r.err = cmp.Or(err, r.err)
		close(r.done)
	}
}

// gather returns the next batch.
func (z *Zone) gather(policy Policy) []*request {
	if policy.Delay > 0 {
		return z.awaitMore(policy)
	}
	z.letOthersJoin()
	return z.queue.moveTo(nil, policy.batchLimit())
}

// awaitMore collects requests until the policy's delay is over, the batch is full, a request
// cannot wait, or the zone is closing.
func (z *Zone) awaitMore(policy Policy) []*request {
	limit := policy.batchLimit()
	batch := z.queue.moveTo(nil, limit)
	due := time.NewTimer(policy.Delay - time.Since(batch[0].queued))
	defer due.Stop()

	checked := 0
	for len(batch) < limit && !slices.ContainsFunc(batch[checked:], (*request).endsBatch) {
		checked = len(batch)
		hasArrived := z.queue.awaitArrival(due.C)
		batch = z.queue.moveTo(batch, limit)
		if !hasArrived {
			break
		}
	}
	return batch
}

// letOthersJoin gives way to handlers that are about to queue a change, for as long as the queue
// grows by it. The scheduler runs a goroutine that was just woken ahead of all others, so on one
// core nearly every change would otherwise get a commit of its own.
func (z *Zone) letOthersJoin() {
	for before := z.queue.length(); before < defaultBatchLimit; {
		runtime.Gosched()
		after := z.queue.length()
		if after == before {
			return
		}
		before = after
	}
}
