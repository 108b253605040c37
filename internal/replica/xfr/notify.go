package xfr

import (
	"context"
	"time"
)

const (
	// startDelay lets the listeners come up before secondaries call back.
	startDelay = time.Second
	// minGap bounds the rate of NOTIFY under a stream of updates.
	minGap = 5 * time.Millisecond

	firstRetry = 2 * time.Second
	maxRetries = 5
)

// Notify calls send shortly after the start and after every change, until ctx
// ends. Changes that come during a send share the next one. A send that fails is
// repeated a few times, each after twice the wait.
//
// Changed returns a channel that is closed by the next change.
func Notify(ctx context.Context, changed func() <-chan struct{}, send func() error) {
	timer := time.NewTimer(startDelay)
	defer timer.Stop()
	change, retries := changed(), 0
	for {
		select {
		case <-ctx.Done():
			return
		case <-change:
			retries = 0
		case <-timer.C:
		}
		timer.Stop()
		change = changed()
		if err := send(); err != nil && retries < maxRetries {
			timer.Reset(firstRetry << retries)
			retries++
		}
		time.Sleep(minGap)
	}
}
