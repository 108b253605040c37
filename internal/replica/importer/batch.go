package importer

import (
	"iter"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/number/numdiff"
	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxBatchBytes is the most that the records of one update may take. It leaves room in the message
	// for its header, EDNS and TSIG.
	maxBatchBytes = 64_000
	// maxBatchNames is how many names the blocks of one update may have below them, unless it has only one.
	// The server may rewrite them all, and other updates wait meanwhile.
	maxBatchNames = 5_000
)

// A batch is the content of one update.
type batch struct {
	prerequisites []dns.RR
	records       []dns.RR
	entries       int
	bytes         int
	namesBelow    int
}

// A batcher turns changes into updates.
type batcher struct {
	current    *zone.Snapshot // It is nil if the zone could not be read.
	maxEntries int
	usesRoutes bool
}

// batches yields changes in batches, in their order.
func (b batcher) batches(changes iter.Seq[numdiff.Change]) iter.Seq[batch] {
	return func(yield func(batch) bool) {
		var all batch
		for c := range changes {
			one := b.batchOf(c)
			isFull := all.entries == b.maxEntries ||
				all.bytes+one.bytes > maxBatchBytes ||
				all.namesBelow+one.namesBelow > maxBatchNames
			if isFull && all.entries > 0 {
				if !yield(all) {
					return
				}
				all = batch{records: make([]dns.RR, 0, len(all.records))}
			}
			all.prerequisites = append(all.prerequisites, one.prerequisites...)
			all.records = append(all.records, one.records...)
			all.entries++
			all.bytes += one.bytes
			all.namesBelow += one.namesBelow
		}
		if all.entries > 0 {
			yield(all)
		}
	}
}

// batchOf returns the update for one change. It touches a CNAME only where there may be a route, so that a
// key with the right to NAPTR records alone will do for a plan without any.
func (b batcher) batchOf(c numdiff.Change) batch {
	name := c.New.Owner
	owner := name.String()
	one := batch{entries: 1, namesBelow: b.countBelowBlock(name)}
	noData := func(rrtype, class uint16) dns.RR {
		one.bytes += zone.Record{Owner: name}.Size()
		return &dns.ANY{Hdr: dns.RR_Header{Name: owner, Rrtype: rrtype, Class: class}}
	}

	one.records = append(one.records, noData(dns.TypeNAPTR, dns.ClassANY))
	switch {
	case c.Old.Type == dns.TypeCNAME, b.current == nil && b.usesRoutes:
		one.records = append(one.records, noData(dns.TypeCNAME, dns.ClassANY))
	case b.current == nil:
		// Beside a CNAME, the server would acknowledge the new records and drop them.
		one.prerequisites = append(one.prerequisites, noData(dns.TypeCNAME, dns.ClassNONE))
	}
	for r := range c.New.Records() {
		one.records = append(one.records, r.RR(owner))
		one.bytes += r.Size()
	}
	return one
}

// countBelowBlock counts the names in a block, as far as that matters for a batch. It is 0 for any other name.
func (b batcher) countBelowBlock(name zone.Name) int {
	if b.current == nil || !numplan.IsBlockName(name) {
		return 0
	}
	count := 0
	for range b.current.Subtree(name.Parent(), name.Parent()) {
		count++
		if count > maxBatchNames {
			break
		}
	}
	return count
}
