// Package wait has a pause that a context can cut short.
package wait

import (
	"context"
	"time"
)

// Sleep pauses for a duration. It returns false if the context ends first.
func Sleep(ctx context.Context, d time.Duration) (completed bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
