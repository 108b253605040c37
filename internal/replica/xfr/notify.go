package xfr

import (
	"context"
	"time"
)

const (
	// startDelay lets the listeners come up before secondaries call back.
	startDelay = time.Second
	// minGap is the pause after each send. It bounds the rate of NOTIFY under a stream of updates.
	minGap = 5 * time.Millisecond

	// A send that has failed is repeated after firstRetry, and then after twice as long each time.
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
	nextChange := changed()
	retries := 0
	for {
		select {
		case <-ctx.Done():
			return
		case <-nextChange:
			retries = 0
		case <-timer.C:
		}
		timer.Stop()

		// This comes before the send, so that a change during the send leads to another.
		nextChange = changed()
		if err := send(); err != nil && retries < maxRetries {
			timer.Reset(firstRetry << retries)
			retries++
		}
		time.Sleep(minGap)
	}
}
