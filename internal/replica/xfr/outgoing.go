package xfr

import (
	"iter"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Kind is the form that a transfer takes.
type Kind string

// A transfer has one of three forms (RFC 1995, section 4): only the SOA, differences, or the whole zone.
const (
	UpToDate    Kind = "up_to_date"
	Incremental Kind = "incremental"
	Full        Kind = "full"
)

// Transfer is the answer to an AXFR or IXFR request.
type Transfer struct {
	Kind Kind
	zone *zone.Snapshot
	diff zone.Diff // This is set if the transfer is Incremental.
}

// Whole returns the transfer of a whole zone.
func Whole(z *zone.Snapshot) Transfer { return Transfer{Kind: Full, zone: z} }

// OnlySOA returns the transfer that has nothing but the zone's SOA.
func OnlySOA(z *zone.Snapshot) Transfer { return Transfer{Kind: UpToDate, zone: z} }

// Since returns the transfer for a secondary that has a serial. That is one condensed difference, or
// the whole zone if that is smaller, or if the history does not reach back to the serial. The history
// must yield the newest entry first.
//
// If the history gives an error, Since returns it along with the whole zone, which is still good.
func Since(serial uint32, z *zone.Snapshot, history iter.Seq2[journal.Entry, error]) (Transfer, error) {
	if serial == z.Serial() || zone.SerialAfter(serial, z.Serial()) {
		return OnlySOA(z), nil
	}

	// Serials wrap, so the walk goes by their distance from the zone's.
	wantedDistance := uint64(z.Serial() - serial)
	var distance uint64
	var sum zone.Condenser
	for e, err := range history {
		if err != nil {
			return Whole(z), err
		}
		sum.Prepend(e.Diff)
		distance += uint64(e.Diff.To.Serial() - e.Diff.From.Serial())
		if distance >= wantedDistance {
			break
		}
	}

	// Both forms carry SOAs, so those are left out of the comparison.
	zoneIsSmaller := z.Size().Bytes-z.SOA().Size() < sum.Bytes()
	if distance != wantedDistance || zoneIsSmaller {
		return Whole(z), nil
	}
	return Transfer{Kind: Incremental, zone: z, diff: sum.Diff()}, nil
}

// Records yields the records of the answer, in order.
func (t Transfer) Records() iter.Seq[zone.Record] {
	return func(yield func(zone.Record) bool) {
		soa := t.zone.SOA()
		if !yield(soa) || t.Kind == UpToDate {
			return
		}

		body := t.yieldZone
		if t.Kind == Incremental {
			body = t.yieldDifference
		}
		for r := range body {
			if !yield(r) {
				return
			}
		}
		yield(soa)
	}
}

// yieldZone yields the records between the two SOAs of a Full transfer.
func (t Transfer) yieldZone(yield func(zone.Record) bool) {
	for set := range t.zone.RRsets() {
		if set.Type == dns.TypeSOA {
			continue
		}
		for r := range set.Records() {
			if !yield(r) {
				return
			}
		}
	}
}

// yieldDifference yields the records between the two SOAs of an Incremental transfer.
func (t Transfer) yieldDifference(yield func(zone.Record) bool) {
	for _, part := range [][]zone.Record{{t.diff.From}, t.diff.Deleted, {t.diff.To}, t.diff.Added} {
		for _, r := range part {
			if !yield(r) {
				return
			}
		}
	}
}

// Parts yields the records of the answer in groups that each take at most so many bytes in a message,
// unless one record alone takes more. The flag is set for the last group.
func (t Transfer) Parts(maxBytes int) iter.Seq2[[]dns.RR, bool] {
	return func(yield func([]dns.RR, bool) bool) {
		// Neighbouring records mostly have the same owner, so its text is made only once.
		var owner zone.Name
		var ownerText string
		var part []dns.RR
		var bytes int
		for r := range t.Records() {
			if len(part) > 0 && bytes+r.Size() > maxBytes {
				if !yield(part, false) {
					return
				}
				part = make([]dns.RR, 0, len(part))
				bytes = 0
			}
			if r.Owner != owner {
				owner = r.Owner
				ownerText = r.Owner.String()
			}
			part = append(part, r.RR(ownerText))
			bytes += r.Size()
		}
		yield(part, true)
	}
}
