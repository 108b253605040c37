package zone

import (
	"slices"
	"strings"
)

// An effect is what a difference does to a record. Opposite effects have opposite signs.
type effect int8

const (
	effectAdded   effect = +1
	effectDeleted effect = -1
)

// Condenser sums a run of consecutive differences into one (RFC 1995, section 6). A record that
// came and went, or went and came back, does not appear in the sum. The zero value is ready for use.
type Condenser struct {
	from    Record // The SOA before the earliest difference.
	to      Record // The SOA after the latest.
	effects map[Record]effect
	bytes   int // The size of the records in effects.
}

// Prepend takes in the difference that came before all those given so far.
func (c *Condenser) Prepend(d Diff) {
	if c.effects == nil {
		c.effects = make(map[Record]effect)
		c.to = d.To
	}
	c.from = d.From
	c.note(d.Added, effectAdded)
	c.note(d.Deleted, effectDeleted)
}

// note records an effect on some records. Where the opposite one is known, the two cancel out.
func (c *Condenser) note(records []Record, e effect) {
	for _, r := range records {
		if c.effects[r] == -e {
			delete(c.effects, r)
			c.bytes -= r.Size()
		} else {
			c.effects[r] = e
			c.bytes += r.Size()
		}
	}
}

// Bytes returns the uncompressed size of the records that the sum deletes and adds.
func (c *Condenser) Bytes() int { return c.bytes }

// Diff returns the sum.
func (c *Condenser) Diff() Diff {
	d := Diff{From: c.from, To: c.to}
	for r, e := range c.effects {
		if e == effectDeleted {
			d.Deleted = append(d.Deleted, r)
		} else {
			d.Added = append(d.Added, r)
		}
	}
	sortRecords(d.Deleted)
	sortRecords(d.Added)
	return d
}

// sortRecords puts records in canonical order: by owner, type and RDATA.
func sortRecords(records []Record) {
	type keyedRecord struct {
		key    string
		record Record
	}
	keyed := make([]keyedRecord, len(records))
	for i, r := range records {
		keyed[i] = keyedRecord{key: keyOf(r.Owner, Root), record: r}
	}

	slices.SortFunc(keyed, func(a, b keyedRecord) int {
		if c := strings.Compare(a.key, b.key); c != 0 {
			return c
		}
		return compareWithinName(a.record, b.record)
	})
	for i, k := range keyed {
		records[i] = k.record
	}
}
