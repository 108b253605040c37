package journal

import (
	"cmp"
	"slices"
	"time"

	"github.com/waypost-dns/waypost/internal/zone"
)

// An index says how far the history reaches without reading it. It is a value:
// adding and dropping leave earlier copies as they were.
type index struct {
	starts []mark // of each entry, oldest first
	end    mark
}

// A mark is a point between two entries.
type mark struct {
	serial int64 // does not wrap
	offset int64 // in bytes of history
	time   int64 // of the entry after it, in nanoseconds
}

func (x *index) add(e Entry, size int) {
	if len(x.starts) == 0 {
		x.end.serial = int64(e.Diff.From.Serial())
	}
	x.starts = append(x.starts, mark{x.end.serial, x.end.offset, e.Time.UnixNano()})
	x.end.serial += int64(e.Diff.To.Serial() - e.Diff.From.Serial())
	x.end.offset += int64(size)
}

func (x *index) dropOldest() { x.starts = x.starts[1:] }

func (x *index) bytes() int64 {
	if len(x.starts) == 0 {
		return 0
	}
	return x.end.offset - x.starts[0].offset
}

// excess reports whether the oldest entry is more than is to be kept.
func (x *index) excess(keep History) bool {
	return len(x.starts) > 0 && !keep.covers(x.starts[0], x.end)
}

// mark returns the point that is back entries before the last.
func (x *index) mark(back Position) mark {
	if back == 0 {
		return x.end
	}
	return x.starts[len(x.starts)-int(back)]
}

// find returns how many entries before the last the zone had a serial. It looks only
// at versions before the one that is back entries before the last.
func (x *index) find(back Position, serial uint32) (Position, bool) {
	if back >= Position(len(x.starts)) {
		return 0, false
	}
	to := x.mark(back)
	if !zone.SerialAfter(uint32(to.serial), serial) {
		return 0, false
	}
	i, found := slices.BinarySearchFunc(x.starts, to.serial-int64(uint32(to.serial)-serial),
		func(m mark, serial int64) int { return cmp.Compare(m.serial, serial) })
	return Position(len(x.starts) - i), found
}

// reaches is Log.Reaches, for the version that is back entries before the last.
func (x *index) reaches(back Position, serial uint32, keep History) bool {
	from, found := x.find(back, serial)
	return found && keep.covers(x.mark(from), x.mark(back))
}

func (keep History) covers(from, to mark) bool {
	return to.offset-from.offset <= cmp.Or(keep.Bytes, DefaultHistoryBytes) &&
		(keep.Age == 0 || time.Since(time.Unix(0, from.time)) <= keep.Age)
}
