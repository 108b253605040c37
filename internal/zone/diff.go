package zone

import (
	"slices"

	"github.com/miekg/dns"
)

// Diff is the difference between two versions of a zone, in the terms of IXFR:
// a record whose TTL or spelling changed is both deleted and added.
type Diff struct {
	From, To       Record   // the two SOAs
	Deleted, Added []Record // in canonical order, without SOAs
}

// Reverse returns the difference that undoes d.
func (d Diff) Reverse() Diff { return Diff{From: d.To, To: d.From, Deleted: d.Added, Added: d.Deleted} }

// WithSOAs lists the two SOAs among the records, if more than their serials differs.
func (d Diff) WithSOAs() Diff {
	if d.From.WithSerial(0) != d.To.WithSerial(0) {
		d.Deleted, d.Added = append(slices.Clip(d.Deleted), d.From), append(slices.Clip(d.Added), d.To)
	}
	return d
}

func (d *Diff) add(c nodeChange) {
	d.Deleted = appendMissing(d.Deleted, c.owner, c.from, c.to)
	d.Added = appendMissing(d.Added, c.owner, c.to, c.from)
}

// appendMissing appends the records that a has and b lacks, other than the SOA.
func appendMissing(dst []Record, owner Name, a, b node) []Record {
	for set := range a.sets(owner) {
		_, other, _ := b.splitAt(owner, set.slot())
		if set == other || set.Type == dns.TypeSOA {
			continue
		}
		rest := other.data
		if set.TTL != other.TTL || set.Owner != other.Owner {
			rest = ""
		}
		// Both sets are sorted, so one pass over each is enough.
		for r := range set.Records() {
			kept := false
			for rest != "" {
				data, after := cutData(rest)
				kept = data == r.Data
				if kept || compareData(r.Type, data, r.Data) >= 0 {
					break
				}
				rest = after
			}
			if !kept {
				dst = append(dst, r)
			}
		}
	}
	return dst
}

// Condenser sums a run of consecutive differences into one, in which a record
// that came and went, or went and came back, does not appear (RFC 1995,
// section 6). The zero value is ready for use.
type Condenser struct {
	from, to Record
	net      map[Record]int8 // +1 added, -1 deleted
	bytes    int
}

// Prepend takes in the difference that came before all those given so far.
func (c *Condenser) Prepend(d Diff) {
	if c.net == nil {
		c.net, c.to = make(map[Record]int8), d.To
	}
	c.from = d.From
	c.count(d.Added, +1)
	c.count(d.Deleted, -1)
}

func (c *Condenser) count(records []Record, sign int8) {
	for _, r := range records {
		if c.net[r] == -sign {
			delete(c.net, r)
			c.bytes -= r.Size()
		} else {
			c.net[r] = sign
			c.bytes += r.Size()
		}
	}
}

// Bytes is the uncompressed size of the deleted and added records of the sum.
func (c *Condenser) Bytes() int { return c.bytes }

// Diff returns the sum.
func (c *Condenser) Diff() Diff {
	d := Diff{From: c.from, To: c.to}
	for r, sign := range c.net {
		if sign < 0 {
			d.Deleted = append(d.Deleted, r)
		} else {
			d.Added = append(d.Added, r)
		}
	}
	sortRecords(d.Deleted)
	sortRecords(d.Added)
	return d
}
