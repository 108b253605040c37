package probe

import (
	"sync"
	"time"
)

// A budget limits the bytes that probes download. It fills up evenly, and holds at most a minute's worth.
// Unlike a rate.Limiter it takes back what was not used, so that dead addresses cost nothing.
type budget struct {
	perMinute float64

	mu       sync.Mutex
	left     float64
	filledAt time.Time
}

func newBudget(bytesPerMinute int64) *budget {
	return &budget{perMinute: float64(bytesPerMinute), left: float64(bytesPerMinute), filledAt: time.Now()}
}

// take sets some bytes aside, and reports false if there are not that many.
func (b *budget) take(bytes int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	b.left = min(b.perMinute, b.left+b.perMinute*now.Sub(b.filledAt).Minutes())
	b.filledAt = now
	if b.left < float64(bytes) {
		return false
	}
	b.left -= float64(bytes)
	return true
}

// giveBack returns bytes that were set aside, but not downloaded.
func (b *budget) giveBack(bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.left += float64(bytes)
}
