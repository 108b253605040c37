package probe

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

// State is what is known of an address.
type State uint8

const (
	// Pending is an address whose first measurement is on its way.
	Pending State = iota
	// Up is an address that responds.
	Up
	// Down is an address that no probe got a good response from.
	Down
	// Unprobed is an address that will not be measured: the guard forbids it, or
	// the table is full.
	Unprobed
)

// Score is the outcome of measuring an address. All but State is for one that is up.
type Score struct {
	State State
	// Degraded is set if Method works, but every finer probe of the plan has failed.
	Degraded bool
	Method   Method

	Latency, Jitter time.Duration
	Loss            float64 // from 0 to 1
	// Cost sums up those three. It follows them in steps, so that answers do not flap.
	Cost time.Duration
	// Load is the mirror's own figure, also in steps, if HasLoad is set.
	Load    float64
	HasLoad bool
}

const (
	// firstSamples is how many samples an address gets when it comes up. The
	// median of three is safe from one outlier.
	firstSamples = 3
	keptSamples  = 5
	keptAttempts = 10
	// lossCost is how long TCP waits before it sends a SYN again (RFC 6298).
	lossCost = time.Second

	// A step is a change by this share, and at least by minStep or minLoadStep.
	stepShare   = 0.15
	minStep     = time.Millisecond
	minLoadStep = 0.05
)

// A history is a score with what it was made from. Copies share nothing.
type history struct {
	Score
	samples  [keptSamples]time.Duration // newest first
	count    int
	lost     uint16 // a bit for each attempt, with the newest lowest
	attempts int
	load     float64
}

func (h *history) attempt(lost uint16) {
	h.lost, h.attempts = (h.lost<<1|lost)&(1<<keptAttempts-1), min(h.attempts+1, keptAttempts)
}

func (h *history) miss() { h.attempt(1) }

// fail keeps the losses, so that a mirror that comes and goes has to prove itself.
func (h *history) fail() { *h = history{Score: Score{State: Down}, lost: h.lost, attempts: h.attempts} }

func (h *history) add(s sample) {
	if s.method != h.Method {
		h.count = 0
	}
	h.State, h.Method = Up, s.method
	h.attempt(0)
	copy(h.samples[1:], h.samples[:])
	h.samples[0], h.count = s.latency, min(h.count+1, keptSamples)

	sorted := h.samples
	h.Latency = median(sorted[:h.count])
	for i := range sorted {
		sorted[i] = (sorted[i] - h.Latency).Abs()
	}
	losses := bits.OnesCount16(h.lost)
	h.Jitter, h.Loss = median(sorted[:h.count]), float64(losses)/float64(h.attempts)
	// One loss is an outlier too.
	cost := h.Latency + h.Jitter + lossCost*time.Duration(max(0, losses-1))/keptAttempts
	settling := h.count <= firstSamples
	if settling || isStep(float64(h.Cost), float64(cost), float64(minStep)) {
		h.Cost = cost
	}

	h.load = (h.load + s.load) / 2
	if !h.HasLoad {
		h.load = s.load
	}
	if settling || !h.HasLoad || isStep(h.Load, h.load, minLoadStep) {
		h.Load = h.load
	}
	h.HasLoad = s.hasLoad
}

func isStep(from, to, least float64) bool { return math.Abs(to-from) > max(least, stepShare*from) }

// median sorts its argument. Of two middle values it takes the lower, since noise only adds delay.
func median(values []time.Duration) time.Duration {
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
