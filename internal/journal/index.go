package journal

import (
	"cmp"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// An index tells which versions of the zone the history reaches, without reading any entry. Its
// methods name a version by how many entries back it lies, so the current version is 0.
//
// An index can be copied like a value: adding and dropping leave earlier copies as they were.
type index struct {
	past    []version // The version before each entry, oldest first.
	current version   // The version after the last entry.
}

// A version is a point of the history between two entries.
type version struct {
	// serial is the zone's serial, extended to 64 bits so that it does not wrap.
	serial int64
	// offset is the size of the entries before this point, including those that were dropped.
	offset int64
	// replacedAt is the time of the entry after this point, in nanoseconds since 1970.
	replacedAt int64
}

// add notes a new entry, whose encoding has size bytes.
func (x *index) add(e Entry, size int) {
	if len(x.past) == 0 {
		x.current.serial = int64(e.Diff.From.Serial())
	}
	replaced := x.current
	replaced.replacedAt = e.Time.UnixNano()
	x.past = append(x.past, replaced)

	x.current.serial += int64(e.Diff.To.Serial() - e.Diff.From.Serial())
	x.current.offset += int64(size)
}

func (x *index) dropOldest() { x.past = x.past[1:] }

// bytes returns the size of all entries in the history.
func (x *index) bytes() int64 {
	if len(x.past) == 0 {
		return 0
	}
	return x.current.offset - x.past[0].offset
}

// exceeds reports whether the history is beyond its limits, so that the oldest entry should go.
func (x *index) exceeds(limits HistoryLimits) bool {
	return len(x.past) > 0 && !limits.covers(x.past[0], x.current)
}

// version returns the version that lies the given number of entries back.
func (x *index) version(back Position) version {
	if back == 0 {
		return x.current
	}
	return x.past[len(x.past)-int(back)]
}

// find returns how many entries back the zone had a serial. It looks only at the versions that lie
// further back than start.
func (x *index) find(start Position, serial uint32) (back Position, found bool) {
	if start >= Position(len(x.past)) {
		return 0, false
	}
	newest := x.version(start).serial
	if !zone.SerialAfter(uint32(newest), serial) {
		return 0, false
	}

	distance := uint32(newest) - serial
	extended := newest - int64(distance)
	i, found := slices.BinarySearchFunc(x.past, extended, func(v version, serial int64) int {
		return cmp.Compare(v.serial, serial)
	})
	return Position(len(x.past) - i), found
}

// reaches reports whether find succeeds, and the entries from that serial up to start are within
// the limits.
func (x *index) reaches(start Position, serial uint32, limits HistoryLimits) bool {
	back, found := x.find(start, serial)
	return found && limits.covers(x.version(back), x.version(start))
}

// covers reports whether the entries between two versions are within the limits of size and age.
func (limits HistoryLimits) covers(from, to version) bool {
	if to.offset-from.offset > cmp.Or(limits.Bytes, DefaultHistoryBytes) {
		return false
	}
	return limits.Age == 0 || time.Since(time.Unix(0, from.replacedAt)) <= limits.Age
}
