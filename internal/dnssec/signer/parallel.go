package signer

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/waypost-dns/waypost/internal/base/tuning"
)

// minTasksPerWorker keeps small jobs on one core. A few signatures take less time than waking another.
const minTasksPerWorker = 8

// inParallel calls work for each index below count, on all cores. Each worker stops at its first
// error, and the result joins those errors.
func inParallel(count int, work func(i int) error) error {
	cores := tuning.Cores()
	workerCount := max(1, min(cores, count/minTasksPerWorker))
	failures := make([]error, workerCount)

	var taken atomic.Int64
	runWorker := func(worker int) {
		for failures[worker] == nil {
			i := int(taken.Add(1)) - 1
			if i >= count {
				return
			}
			failures[worker] = work(i)
		}
	}

	// The caller's own goroutine is worker 0.
	var others sync.WaitGroup
	for worker := 1; worker < workerCount; worker++ {
		others.Go(func() { runWorker(worker) })
	}
	runWorker(0)
	others.Wait()
	return errors.Join(failures...)
}
