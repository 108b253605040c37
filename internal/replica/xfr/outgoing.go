// Package xfr has both ends of a zone transfer: what to send to secondaries and
// when to notify them, and how to fetch a zone from another server.
package xfr

import (
	"iter"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/journal"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Kind is the form that a transfer takes.
type Kind string

// The three forms of RFC 1995, section 4.
const (
	UpToDate    Kind = "up_to_date"
	Incremental Kind = "incremental"
	Full        Kind = "full"
)

// Transfer is the answer to an AXFR or IXFR request.
type Transfer struct {
	Kind Kind
	zone *zone.Snapshot
	diff zone.Diff
}

// Whole returns the transfer of a whole zone.
func Whole(z *zone.Snapshot) Transfer { return Transfer{Kind: Full, zone: z} }

// Since returns the transfer for a secondary that has a serial: one condensed
// difference, or the whole zone if that is smaller or the history (newest first)
// does not reach back. With an error from the history, the transfer is still
// good: it is the whole zone.
func Since(serial uint32, z *zone.Snapshot, history iter.Seq2[journal.Entry, error]) (Transfer, error) {
	if serial == z.Serial() || zone.SerialAfter(serial, z.Serial()) {
		return Transfer{Kind: UpToDate, zone: z}, nil
	}
	var sum zone.Condenser
	behind := uint64(z.Serial() - serial)
	var covered uint64
	for e, err := range history {
		if err != nil {
			return Whole(z), err
		}
		sum.Prepend(e.Diff)
		covered += uint64(e.Diff.To.Serial() - e.Diff.From.Serial())
		if covered >= behind {
			break
		}
	}
	// Both forms carry SOAs, so those are left out of the comparison.
	if covered != behind || sum.Bytes() > z.Size().Bytes-z.SOA().Size() {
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
		body := t.everything
		if t.Kind == Incremental {
			body = t.difference
		}
		for r := range body {
			if !yield(r) {
				return
			}
		}
		yield(soa)
	}
}

func (t Transfer) everything(yield func(zone.Record) bool) {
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

func (t Transfer) difference(yield func(zone.Record) bool) {
	for _, part := range [][]zone.Record{{t.diff.From}, t.diff.Deleted, {t.diff.To}, t.diff.Added} {
		for _, r := range part {
			if !yield(r) {
				return
			}
		}
	}
}

// streamBatch is how many records go into a channel at once.
const streamBatch = 256

// Stream sends the answer in the form that CoreDNS's transfer plugin takes. The
// receiver must drain the channel, as that plugin does.
func (t Transfer) Stream() <-chan []dns.RR {
	out := make(chan []dns.RR, 1)
	go func() {
		defer close(out)
		var (
			batch []dns.RR
			owner zone.Name
			text  string
		)
		for r := range t.Records() {
			if len(batch) == streamBatch {
				out <- batch
				batch = make([]dns.RR, 0, streamBatch)
			}
			if r.Owner != owner {
				owner, text = r.Owner, r.Owner.String()
			}
			batch = append(batch, r.RR(text))
		}
		out <- batch
	}()
	return out
}
