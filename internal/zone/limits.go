package zone

import (
	"errors"
	"fmt"
	"math"
)

// Size is the amount of data in a zone.
type Size struct {
	Records int
	Bytes   int // The length of the records in uncompressed wire format.
}

// Add counts a record.
func (s *Size) Add(r Record) {
	s.Records++
	s.Bytes += r.Size()
}

// Limits is the largest Size that a zone may have. A zero field sets no limit.
type Limits Size

// DefaultLimits are far above real use.
var DefaultLimits = Limits{Records: 2_000_000_000, Bytes: min(512<<30, math.MaxInt)}

// ErrTooLarge means that a zone would exceed its Limits.
var ErrTooLarge = errors.New("the zone is too large")

// Check returns an error if size is over a limit. The error names that limit.
func (l Limits) Check(size Size) error { return l.CheckGrowth(Size{}, size) }

// CheckGrowth is like Check for the size after a change, but it accepts a change that does not
// enlarge a zone which was over the limit already.
func (l Limits) CheckGrowth(before, after Size) error {
	switch {
	case l.Records > 0 && after.Records > max(l.Records, before.Records):
		return fmt.Errorf("%w: max_records is %d", ErrTooLarge, l.Records)
	case l.Bytes > 0 && after.Bytes > max(l.Bytes, before.Bytes):
		return fmt.Errorf("%w: max_bytes is %d", ErrTooLarge, l.Bytes)
	}
	return nil
}

// CleanTTL returns zero for a TTL that has its top bit set (RFC 2181, section 8), and any other TTL
// as it is.
func CleanTTL(ttl uint32) uint32 {
	if ttl > math.MaxInt32 {
		return 0
	}
	return ttl
}
