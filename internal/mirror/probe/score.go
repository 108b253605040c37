package probe

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

// State says what is known of an address.
type State uint8

const (
	// Pending is an address whose first measurement is on its way.
	Pending State = iota
	// Up is an address that responds.
	Up
	// Down is an address that no probe got a good response from.
	Down
	// Unprobed is an address that will not be measured, because the guard forbids it or the table is full.
	Unprobed
)

// Score is the outcome of measuring an address. Only State is set for an address that is not up.
type Score struct {
	State State
	// Degraded is set if Method works, but every probe of the plan that would prove more has failed.
	Degraded bool
	// Method is the probe that the figures come from.
	Method Method

	// Latency is the median of the last samples, and Jitter is their median distance from it.
	Latency time.Duration
	Jitter  time.Duration
	// Loss is the share of the last attempts that got no response, from 0 to 1.
	Loss float64
	// Cost sums up those three. It follows them in steps, so that answers do not flap.
	Cost time.Duration

	// Load is the figure that the mirror reports, if HasLoad is set. It moves in steps too.
	Load    float64
	HasLoad bool
}

const (
	// firstSamples is how many samples an address gets when it comes up. The median of three is safe
	// from one outlier.
	firstSamples = 3
	keptSamples  = 5
	keptAttempts = 10
	// lossCost is what a lost packet costs a client. It is how long TCP waits before it sends a SYN again
	// (RFC 6298).
	lossCost = time.Second

	// A cost or a load takes a step when it is off by more than stepShare of its value, and by more than
	// minCostStep or minLoadStep.
	stepShare   = 0.15
	minCostStep = time.Millisecond
	minLoadStep = 0.05
)

// A history is a score, together with the measurements that it was made from. Copies share nothing.
type history struct {
	Score
	// samples has the last latencies, newest first. Only sampleCount of them are valid.
	samples     [keptSamples]time.Duration
	sampleCount int
	// losses has a bit for each of the last attempts, with the newest lowest. It is set for a loss.
	losses       uint16
	attemptCount int
	// smoothedLoad is a moving average of the reported loads.
	smoothedLoad float64
}

// addAttempt notes that a probe was sent.
func (h *history) addAttempt(lost bool) {
	const keptBits = 1<<keptAttempts - 1
	h.losses = (h.losses << 1) & keptBits
	if lost {
		h.losses |= 1
	}
	h.attemptCount = min(h.attemptCount+1, keptAttempts)
}

// addLoss notes a probe that got no response. The score takes it into account with the next sample.
func (h *history) addLoss() { h.addAttempt(true) }

// markDown forgets all but the losses. Those stay, so that a mirror which comes and goes has to prove
// itself.
func (h *history) markDown() {
	*h = history{Score: Score{State: Down}, losses: h.losses, attemptCount: h.attemptCount}
}

// add takes in a good response, and brings the score up to date.
func (h *history) add(s sample) {
	if s.method != h.Method {
		h.sampleCount = 0 // The latencies of different probes cannot be compared.
	}
	h.State = Up
	h.Method = s.method
	h.addAttempt(false)

	copy(h.samples[1:], h.samples[:])
	h.samples[0] = s.latency
	h.sampleCount = min(h.sampleCount+1, keptSamples)

	h.updateCost()
	h.updateLoad(s)
}

// isSettling reports whether there are so few samples that the score follows each at once.
func (h *history) isSettling() bool { return h.sampleCount <= firstSamples }

func (h *history) updateCost() {
	scratch := h.samples
	values := scratch[:h.sampleCount]
	h.Latency = median(values)
	for i := range values {
		values[i] = (values[i] - h.Latency).Abs()
	}
	h.Jitter = median(values)

	lossCount := bits.OnesCount16(h.losses)
	h.Loss = float64(lossCount) / float64(h.attemptCount)
	countedLosses := max(0, lossCount-1) // A single loss is an outlier too.

	cost := h.Latency + h.Jitter + lossCost*time.Duration(countedLosses)/keptAttempts
	if h.isSettling() || isStep(float64(h.Cost), float64(cost), float64(minCostStep)) {
		h.Cost = cost
	}
}

func (h *history) updateLoad(s sample) {
	if h.HasLoad {
		h.smoothedLoad = (h.smoothedLoad + s.load) / 2
	} else {
		h.smoothedLoad = s.load
	}
	if h.isSettling() || !h.HasLoad || isStep(h.Load, h.smoothedLoad, minLoadStep) {
		h.Load = h.smoothedLoad
	}
	h.HasLoad = s.hasLoad
}

// isStep reports whether a change is large enough for a score to follow it.
func isStep(from, to, least float64) bool { return math.Abs(to-from) > max(least, stepShare*from) }

// median sorts values in place, and returns the middle one. Of two, it takes the lower, since noise only
// ever adds delay.
func median(values []time.Duration) time.Duration {
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
