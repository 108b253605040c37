// Package recent makes a call once for all the copies of a request.
package recent

import (
	"cmp"
	"errors"
	"sync"
	"time"
)

// Calls has the calls that are under way or have just ended. A request is known by its ID and its
// content, and one with other content takes the ID over. Set the exported fields before the first use.
// It is safe for concurrent use.
type Calls[ID comparable] struct {
	// Keep is how long an outcome counts after its call has ended.
	Keep time.Duration
	// Limit is how many calls are kept at least. Up to twice as many may be.
	Limit int
	// IsFinal reports whether an error holds for later copies too. After any other, a copy tries anew.
	IsFinal func(error) bool

	mu sync.Mutex
	// When newer is full it becomes older, and the calls that were there are forgotten.
	newer map[ID]*call
	older map[ID]*call
}

type call struct {
	content string
	done    chan struct{} // It is closed once the fields below are set.
	err     error
	expires time.Time
}

// Do runs work, unless the request is a copy. It then returns the outcome of the first, once that is known.
func (c *Calls[ID]) Do(id ID, content string, work func() error) error {
	first, isCopy := c.join(id, content)
	if isCopy {
		<-first.done
		return first.err
	}

	defer close(first.done)
	first.err = errPanicked
	first.err = work()
	if first.err == nil || c.IsFinal(first.err) {
		first.expires = time.Now().Add(c.Keep)
	}
	return first.err
}

// errPanicked is what the copies get if the work does not return.
var errPanicked = errors.New("the first copy of the request has ended in a panic")

// join returns the call that counts for a request, and reports whether it was there already.
func (c *Calls[ID]) join(id ID, content string) (_ *call, existed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()

	known := cmp.Or(c.newer[id], c.older[id])
	if known != nil && known.content == content && known.counts() {
		return known, true
	}
	if c.newer == nil || len(c.newer) >= c.Limit {
		c.older = c.newer
		c.newer = make(map[ID]*call)
	}
	fresh := &call{content: content, done: make(chan struct{})}
	c.newer[id] = fresh
	return fresh, false
}

func (c *call) counts() bool {
	select {
	case <-c.done:
		return time.Now().Before(c.expires)
	default:
		return true
	}
}
