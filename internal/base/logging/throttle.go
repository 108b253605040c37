package logging

import (
	"sync"
	"time"
)

// ClientInterval is the usual Interval for a problem that clients can cause.
const ClientInterval = 10 * time.Second

// Throttle decides whether a problem is worth a line in the log. It admits a problem that differs
// from the last one, and holds back repeats. It is safe for concurrent use.
//
// The zero value suits a condition that lasts, such as a failing disk: the condition is logged once,
// and again only after Reset. For a problem that clients can cause, set Interval and pass a
// constant to Admit. Then no client can make the server write more than a line in each interval.
type Throttle struct {
	// Interval is the time after which a repeat is admitted too. With 0, it never is.
	Interval time.Duration
	// Burst is how many lines about a new problem are admitted at once. With 0, it is one.
	Burst int

	mu       sync.Mutex
	problem  string
	admitted int // The count of lines about the problem. It is 0 while there is no problem.
	lastLine time.Time
}

// Admit notes that a problem has occurred, and reports whether to log it.
func (t *Throttle) Admit(problem string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()

	if problem != t.problem {
		t.problem = problem
		t.admitted = 0
	}
	withinBurst := t.admitted < max(1, t.Burst)
	intervalIsOver := t.Interval > 0 && time.Since(t.lastLine) >= t.Interval
	if !withinBurst && !intervalIsOver {
		return false
	}
	t.admitted++
	t.lastLine = time.Now()
	return true
}

// Active reports whether a problem has occurred since the last Reset.
func (t *Throttle) Active() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.admitted > 0
}

// Reset notes that the problem is over. It reports whether there was one, so that the caller can
// log the recovery.
func (t *Throttle) Reset() (wasActive bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	wasActive = t.admitted > 0
	t.admitted = 0
	return wasActive
}
