package probe

import (
	"math"
	"math/bits"
	"net/http"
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
	// Unprobed is an address that will not be measured, because the guard forbids it or because it is
	// measured for MaxHosts other names.
	Unprobed
)

// Score is the outcome of measuring an address. Only State is set for an address that is not up.
type Score struct {
	State State
	// Degraded is set if Method works, but the service does not: it gives an error page, or every probe
	// of the plan that would prove more has failed.
	Degraded bool
	// ErrorStatus is the HTTP status of that error page, or 0.
	ErrorStatus int
	// Method is the probe that the figures come from.
	Method Method

	// Latency is the median of the last samples, and Jitter is their median distance from it.
	Latency time.Duration
	Jitter  time.Duration
	// Loss is the share of the last attempts that got no response, from 0 to 1. Failures in a row count
	// as one attempt.
	Loss float64
	// Cost sums up those three. It follows them in steps, so that answers do not flap.
	Cost time.Duration

	// Transfer is the time that the body of a download takes, and Rate is its bytes a second. Both are 0
	// if there has been no download. They move in steps too.
	Transfer time.Duration
	Rate     float64

	// Load is the figure that the mirror reports, if HasLoad is set. It moves in steps too.
	Load    float64
	HasLoad bool
}

// isHealthy reports whether the address responds, and its service does too.
func (s *Score) isHealthy() bool { return s.State == Up && !s.Degraded }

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
	latencies window
	transfers window
	// downloadedAt is when a probe last asked for a download.
	downloadedAt time.Time
	// losses has a bit for each of the last attempts, with the newest lowest. It is set for a loss.
	losses       uint16
	attemptCount int
	// smoothedLoad is a moving average of the reported loads.
	smoothedLoad float64

	// failedAt is when the last outage began. It is zero if there has been none.
	failedAt time.Time
	// healthyCost is the cost, with the transfer, that the address had when it was last healthy. It is 0
	// if it never was.
	healthyCost time.Duration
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

// addLoss notes a probe that has failed. One outage is one loss, however many probes run into it. The
// score takes the loss into account with the next sample.
func (h *history) addLoss() {
	if h.losses&1 == 0 {
		h.addAttempt(true)
		h.failedAt = time.Now()
	}
}

// markDown drops the score and the latencies. The losses stay, so that a mirror which comes and goes
// has to prove itself. So do the transfers, which are dear to measure.
func (h *history) markDown() {
	h.addLoss()
	h.Score = Score{State: Down}
	h.latencies = window{}
}

// adopt takes in what trying the plan has found, which must be a response.
func (h *history) adopt(found finding) {
	if found.degraded != h.Degraded {
		h.latencies = window{} // An error page is quicker than a file.
	}
	if found.degraded && h.failedAt.IsZero() {
		h.failedAt = time.Now()
	}
	h.Degraded = found.degraded
	h.ErrorStatus = 0
	if found.sample.reply.isErrorPage() {
		h.ErrorStatus = found.sample.reply.status
		h.downloadedAt = time.Time{} // The file is timed anew when it is back.
	}
	if found.sample.reply.status == 0 {
		h.Load = 0
		h.HasLoad = false
	}
	h.add(found.sample)
}

// add takes in a response, and brings the score up to date.
func (h *history) add(s sample) {
	if s.method != h.Method {
		h.latencies = window{} // The latencies of different probes cannot be compared.
	}
	h.State = Up
	h.Method = s.method
	h.addAttempt(false)
	h.latencies.add(s.latency)
	h.updateCost()
	if s.reply.status != 0 {
		h.updateLoad(s.reply)
		h.updateTransfer(s.reply)
	}
	if h.isHealthy() {
		h.healthyCost = h.Cost + h.Transfer
	}
}

func (h *history) updateCost() {
	h.Latency = h.latencies.median()
	h.Jitter = h.latencies.medianDistanceFrom(h.Latency)

	lossCount := bits.OnesCount16(h.losses)
	h.Loss = float64(lossCount) / float64(h.attemptCount)
	countedLosses := max(0, lossCount-1) // A single loss is an outlier too.

	cost := h.Latency + h.Jitter + lossCost*time.Duration(countedLosses)/keptAttempts
	h.Cost = h.latencies.follow(h.Cost, cost)
}

func (h *history) updateTransfer(reply webReply) {
	if reply.status >= http.StatusMultipleChoices {
		h.transfers = window{} // The file that was measured is not served any more.
		h.Transfer = 0
		h.Rate = 0
		return
	}
	if reply.transfer > 0 {
		h.transfers.add(reply.transfer)
	}
	if h.transfers.count > 0 {
		h.Transfer = h.transfers.follow(h.Transfer, h.transfers.median())
		h.Rate = float64(reply.fullSize) / h.Transfer.Seconds()
	}
}

func (h *history) updateLoad(reply webReply) {
	if h.HasLoad {
		h.smoothedLoad = (h.smoothedLoad + reply.load) / 2
	} else {
		h.smoothedLoad = reply.load
	}
	if h.latencies.isSettling() || !h.HasLoad || isStep(h.Load, h.smoothedLoad, minLoadStep) {
		h.Load = h.smoothedLoad
	}
	h.HasLoad = reply.hasLoad
}

// isStep reports whether a change is large enough for a score to follow it.
func isStep(from, to, least float64) bool { return math.Abs(to-from) > max(least, stepShare*from) }

// A window has the last samples of a time, newest first.
type window struct {
	samples [keptSamples]time.Duration
	count   int
}

func (w *window) add(sample time.Duration) {
	copy(w.samples[1:], w.samples[:])
	w.samples[0] = sample
	w.count = min(w.count+1, keptSamples)
}

// isSettling reports whether there are so few samples that a score follows each at once.
func (w *window) isSettling() bool { return w.count <= firstSamples }

// follow returns the next value of a figure that comes from the window, and that moves in steps.
func (w *window) follow(figure, measured time.Duration) time.Duration {
	if figure == 0 || w.isSettling() || isStep(float64(figure), float64(measured), float64(minCostStep)) {
		return measured
	}
	return figure
}

func (w *window) median() time.Duration { return w.medianDistanceFrom(0) }

// medianDistanceFrom returns the middle one of the samples' distances from a value. Of two, it takes the
// lower, since noise only ever adds delay.
func (w *window) medianDistanceFrom(value time.Duration) time.Duration {
	scratch := w.samples
	distances := scratch[:w.count]
	for i := range distances {
		distances[i] = (distances[i] - value).Abs()
	}
	slices.Sort(distances)
	return distances[(len(distances)-1)/2]
}
