package measure

import (
	"fmt"
	"slices"
)

// Samples is the results of repeating a measurement, in the order of the runs. Its methods need at
// least one result.
type Samples []float64

// Add appends a result.
func (s *Samples) Add(result float64) { *s = append(*s, result) }

// Quantile returns the result that a share q of the results lie below. Q must be less than 1.
func (s Samples) Quantile(q float64) float64 {
	sorted := slices.Sorted(slices.Values(s))
	return sorted[int(q*float64(len(s)))]
}

// Median returns the middle result, or the larger of the two in the middle.
func (s Samples) Median() float64 { return s.Quantile(0.5) }

// Mean returns the arithmetic mean.
func (s Samples) Mean() float64 {
	sum := 0.0
	for _, result := range s {
		sum += result
	}
	return sum / float64(len(s))
}

// RatioTo divides each run by the other's run of the same round, and returns the median of those
// ratios. Runs of one round have met about the same conditions on a shared host.
func (s Samples) RatioTo(other Samples) float64 {
	ratios := make(Samples, len(s))
	for i := range s {
		ratios[i] = s[i] / other[i]
	}
	return ratios.Median()
}

// Spread writes the results as "MEDIAN (LEAST to MOST)".
func (s Samples) Spread(decimals int) string {
	return fmt.Sprintf("%.*f (%.*f to %.*f)", decimals, s.Median(), decimals, slices.Min(s), decimals, slices.Max(s))
}

// String is Spread, with a decimal only if the median has a single digit.
func (s Samples) String() string {
	if s.Median() < 10 {
		return s.Spread(1)
	}
	return s.Spread(0)
}
