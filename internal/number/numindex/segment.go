package numindex

import (
	"fmt"
	"sort"
)

// A segment is a run of numbers of one length that all belong to the same innermost range.
type segment struct {
	low       uint64
	high      uint64 // The last number, which is included.
	rangeSize uint64 // How many numbers the whole range has.
	answer    extent
	source    source // Where the range was written.
}

// firstOverlapping returns the first of the sorted segments that has a number from low to high.
func firstOverlapping(segments []segment, low, high uint64) (segment, bool) {
	i := sort.Search(len(segments), func(i int) bool { return segments[i].high >= low })
	if i == len(segments) || segments[i].low > high {
		return segment{}, false
	}
	return segments[i], true
}

// cutIntoSegments cuts sorted ranges of one length so that each number belongs to the innermost range
// that has it. It refuses a range that crosses another, since neither of the two is the more specific.
func (b *Builder) cutIntoSegments(ranges []segment, refuse RefuseFunc) ([]segment, error) {
	var c rangeCutter
	for _, r := range ranges {
		c.closeBefore(r.low)
		if len(c.open) > 0 && c.innermost().high < r.high {
			other := b.position(c.innermost().source)
			fault := fmt.Errorf("the range overlaps the one at %s:%d, and neither contains the other",
				other.File, other.Line)
			if err := refuse(b.position(r.source), fault); err != nil {
				return nil, err
			}
			continue
		}
		c.enter(r)
	}
	for len(c.open) > 0 {
		c.closeInnermost()
	}
	return c.segments, nil
}

// A rangeCutter sweeps over nested ranges from the lowest number up, and leaves segments behind.
type rangeCutter struct {
	segments []segment
	open     []segment // The ranges that the sweep is in, each inside the one before.
	next     uint64    // The first number that is in no segment yet.
}

func (c *rangeCutter) innermost() segment {
	return c.open[len(c.open)-1]
}

// enter opens a range that lies inside all the open ones.
func (c *rangeCutter) enter(r segment) {
	if len(c.open) > 0 {
		c.advanceTo(r.low)
	}
	c.open = append(c.open, r)
	c.next = r.low
}

// closeBefore closes the open ranges that end before a number.
func (c *rangeCutter) closeBefore(number uint64) {
	for len(c.open) > 0 && c.innermost().high < number {
		c.closeInnermost()
	}
}

func (c *rangeCutter) closeInnermost() {
	c.advanceTo(c.innermost().high + 1)
	c.open = c.open[:len(c.open)-1]
}

// advanceTo gives the numbers that are left before end to the innermost open range.
func (c *rangeCutter) advanceTo(end uint64) {
	if c.next < end {
		s := c.innermost()
		s.low = c.next
		s.high = end - 1
		c.segments = append(c.segments, s)
	}
	c.next = end
}

// freeDigits counts the digits that follow the prefix which all the segment's numbers share.
func (s segment) freeDigits() (count int) {
	for s.low/powersOfTen[count] != s.high/powersOfTen[count] {
		count++
	}
	return count
}
