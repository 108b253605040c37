package zone

import (
	"slices"

	"github.com/miekg/dns"
)

// Diff is the difference between two versions of a zone, in the terms of IXFR: a record whose TTL
// or spelling has changed is both deleted and added.
type Diff struct {
	// From and To are the SOA records of the two versions.
	From Record
	To   Record
	// Deleted and Added are in canonical order, and have no SOA records.
	Deleted []Record
	Added   []Record
}

// Reverse returns the difference that undoes d.
func (d Diff) Reverse() Diff {
	return Diff{From: d.To, To: d.From, Deleted: d.Added, Added: d.Deleted}
}

// WithSOAs returns d with the two SOAs at the ends of Deleted and Added, if they differ in more
// than their serials. Otherwise it returns d as it is.
func (d Diff) WithSOAs() Diff {
	if d.From.WithSerial(0) != d.To.WithSerial(0) {
		d.Deleted = append(slices.Clip(d.Deleted), d.From)
		d.Added = append(slices.Clip(d.Added), d.To)
	}
	return d
}

// add appends the records that a change of one name deletes and adds.
func (d *Diff) add(c nodeChange) {
	d.Deleted = appendMissing(d.Deleted, c.owner, c.from, c.to)
	d.Added = appendMissing(d.Added, c.owner, c.to, c.from)
}

// appendMissing appends the records that a has and b lacks, other than the SOA.
func appendMissing(dst []Record, owner Name, a, b node) []Record {
	for set := range a.sets(owner) {
		other := b.inSlot(owner, set.slot())
		if set == other || set.Type == dns.TypeSOA {
			continue
		}

		// Both sets are sorted, so one pass over each is enough.
		candidates := other.data
		if set.TTL != other.TTL || set.Owner != other.Owner {
			candidates = "" // Every record counts as changed.
		}
		for r := range set.Records() {
			var found bool
			candidates, found = skipTo(candidates, r)
			if !found {
				dst = append(dst, r)
			}
		}
	}
	return dst
}

// skipTo drops the records that sort before r from the packed data of an RRset. It reports whether
// the next one has exactly the data of r.
func skipTo(packed string, r Record) (rest string, found bool) {
	for packed != "" {
		data, after := cutData(packed)
		if data == r.Data {
			return packed, true
		}
		if compareData(r.Type, data, r.Data) >= 0 {
			break
		}
		packed = after
	}
	return packed, false
}
