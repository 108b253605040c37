package main

import (
	"context"
	"fmt"
	"time"

	"github.com/waypost-dns/waypost/internal/base/hostport"
	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// serialMargin is how far a restored zone goes past the latest serial that is known. It is room
	// for the changes that only servers which were not asked have seen.
	serialMargin = 1_000_000
	// clockSerialYears is how far back a serial may lie, read as a time or a date, to be taken for one.
	clockSerialYears = 5
)

// A knownSerial is a serial that the restored zone must be later than.
type knownSerial struct {
	serial uint32
	holder string
}

// chooseSerial returns the serial for a restored zone. The old database may be nil.
func (r *restoration) chooseSerial(ctx context.Context, z *zone.Snapshot, old *journal.Stored) (uint32, error) {
	known, err := r.askSecondaries(ctx, z.Origin())
	if err != nil {
		return 0, err
	}
	known = append(known, knownSerial{serial: z.Serial(), holder: "the backup"})
	if old != nil {
		known = append(known, knownSerial{serial: old.Zone.Serial(), holder: r.database})
	}

	serial := r.serial
	if !r.hasSerial {
		serial = serialPast(known, r.now)
	}
	for _, k := range known {
		if !zone.SerialAfter(serial, k.serial) {
			return 0, fmt.Errorf("the serial %d is not later than %d, which %s has", serial, k.serial, k.holder)
		}
	}
	return serial, nil
}

func (r *restoration) askSecondaries(ctx context.Context, origin zone.Name) ([]knownSerial, error) {
	key, err := readOptionalKey(r.tsigFile)
	if err != nil {
		return nil, err
	}
	var known []knownSerial
	for _, server := range r.secondaries {
		remote := xfr.Remote{Address: hostport.WithDNSPort(server), Key: key}
		status, err := remote.Status(ctx, origin)
		if err != nil {
			return nil, fmt.Errorf("asking %s for its serial: %w", remote.Address, err)
		}
		r.say("%s has serial %d.", remote.Address, status.Serial)
		known = append(known, knownSerial{serial: status.Serial, holder: remote.Address})
	}
	return known, nil
}

// serialPast returns a serial that is well past the known ones. Where serials follow the clock, it is
// also past the one that a change would get now.
func serialPast(known []knownSerial, now time.Time) uint32 {
	latest := known[0].serial
	for _, k := range known {
		if zone.SerialAfter(k.serial, latest) {
			latest = k.serial
		}
	}
	for _, style := range []func(time.Time) uint32{unixSerial, dateSerial} {
		if style(now.AddDate(-clockSerialYears, 0, 0)) <= latest && latest < style(now) {
			latest = style(now)
		}
	}
	return zone.NextSerial(latest + serialMargin - 1)
}

func unixSerial(t time.Time) uint32 { return uint32(t.Unix()) }

// dateSerial returns the first serial of a day in the form YYYYMMDDnn.
func dateSerial(t time.Time) uint32 {
	year, month, day := t.UTC().Date()
	return uint32(year*1_000_000 + int(month)*10_000 + day*100)
}
