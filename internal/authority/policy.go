package authority

import (
	"cmp"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// defaultBatchLimit keeps the first change of a batch from waiting long for the last.
const defaultBatchLimit = 512

// Policy is the operator's choices for the write path. The zero value raises the serial by one, and
// commits as soon as the disk is free.
type Policy struct {
	Serial SerialStyle
	// Delay is how long the first change of a batch waits for others.
	Delay time.Duration
	// Count is how many changes make a batch full, so that it is committed before Delay is over.
	Count int
}

func (p Policy) batchLimit() int { return cmp.Or(p.Count, defaultBatchLimit) }

// SerialStyle is how the next serial is chosen.
type SerialStyle uint8

// UnixTime and Date fall back on Increment while the serial is ahead of the clock.
const (
	// Increment raises the serial by one.
	Increment SerialStyle = iota
	// UnixTime takes the seconds since 1970.
	UnixTime
	// Date takes the day in UTC, as YYYYMMDD00.
	Date
)

func (style SerialStyle) next(old uint32, now time.Time) uint32 {
	var fromClock uint32
	switch style {
	case UnixTime:
		fromClock = uint32(now.Unix())
	case Date:
		year, month, day := now.UTC().Date()
		fromClock = uint32(year*1_000_000 + int(month)*10_000 + day*100)
	case Increment:
	}
	if fromClock != 0 && zone.SerialAfter(fromClock, old) {
		return fromClock
	}
	return zone.NextSerial(old)
}
