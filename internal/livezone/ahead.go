package livezone

import (
	"slices"
	"sync"
	"time"

	"github.com/waypost-dns/waypost/internal/base/logging"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// aheadRecheck is how often a secondary with a later serial is asked for it again.
	aheadRecheck = 10 * time.Minute
	// aheadAlarm is how long the metric shows a later serial after it was last seen.
	aheadAlarm = time.Hour
	// maxForeignSerials is how many such serials a zone remembers.
	maxForeignSerials = 16
)

// foreignSerials has the serials that secondaries had before the zone reached them. Their copies have other
// records than the zone will have at those serials, as happens after an old backup has been put in place.
type foreignSerials struct {
	mu        sync.Mutex
	sightings []sighting // The newest comes last.
	log       logging.Throttle
}

type sighting struct {
	serial uint32
	at     time.Time
}

// NoteSecondary takes the serial that a secondary has, and reports whether it is later than the zone's.
// On a primary that is an error, which it logs.
func (z *Zone) NoteSecondary(address string, serial uint32) (isAhead bool) {
	path := z.writePath.Load()
	isLater := func() bool { return zone.SerialAfter(serial, path.Current().Serial()) }
	if path == nil || z.Follower() != nil || !isLater() {
		return false
	}
	// The secondary may have a change from another primary that this one has yet to take.
	if z.IsClustered() && (path.Flush() != nil || !isLater()) {
		return false
	}

	z.foreign.CompareAndSwap(nil, &foreignSerials{log: logging.Throttle{Interval: time.Minute}})
	foreign := z.foreign.Load()
	foreign.add(serial)
	if foreign.log.Admit("ahead") {
		z.log.Errorf("The secondary %s has serial %d of %s, which is later than our %d, so it takes none of our "+
			"changes; if the zone was restored or reset, run: waypost zone serial --zone %s %d",
			address, serial, z.name, path.Current().Serial(), z.name, zone.NextSerial(serial))
	}
	return true
}

func (f *foreignSerials) add(serial uint32) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sightings = slices.DeleteFunc(f.sightings, func(s sighting) bool { return s.serial == serial })
	f.sightings = append(f.sightings, sighting{serial: serial, at: time.Now()})
	if len(f.sightings) > maxForeignSerials {
		f.sightings = f.sightings[1:]
	}
}

// hasSighting reports whether one passes a test.
func (z *Zone) hasSighting(test func(sighting) bool) bool {
	f := z.foreign.Load()
	if f == nil {
		return false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.ContainsFunc(f.sightings, test)
}

// IsForeign reports whether a copy with a serial may differ from what the zone had at that serial. An IXFR
// would leave such a copy wrong.
func (z *Zone) IsForeign(serial uint32) bool {
	return z.hasSighting(func(s sighting) bool { return s.serial == serial })
}

// hasSecondaryAhead reports whether a secondary has lately been seen with a serial that the zone has not passed.
func (z *Zone) hasSecondaryAhead(ours uint32) bool {
	return z.hasSighting(func(s sighting) bool {
		return !zone.SerialAfter(ours, s.serial) && time.Since(s.at) < aheadAlarm
	})
}
