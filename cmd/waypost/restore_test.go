package main

import (
	"math"
	"testing"
	"time"

	"github.com/waypost-dns/waypost/internal/lab"
)

func TestTheSerialOfARestoredZone(t *testing.T) {
	now := time.Date(2030, 6, 15, 0, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		known []uint32
		want  uint32
	}{
		"a count":            {[]uint32{1, 7, 3}, 1_000_007},
		"across the wrap":    {[]uint32{math.MaxUint32, 5}, 1_000_005},
		"a date":             {[]uint32{2028010100}, 2031061500},
		"a time":             {[]uint32{unixSerial(now.AddDate(0, -3, 0))}, unixSerial(now) + 1_000_000},
		"ahead of the clock": {[]uint32{2040010100}, 2041010100},
	} {
		var known []knownSerial
		for _, serial := range c.known {
			known = append(known, knownSerial{serial: serial})
		}
		lab.Equal(t, name, serialPast(known, now), c.want)
	}
}
