package importer

import (
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/miekg/dns"
	"golang.org/x/sync/errgroup"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxBatchBytes is the most that the records of one update may take. It leaves room in the message
	// for its header, EDNS and TSIG.
	maxBatchBytes = 64_000
	// maxInFlight is how many updates are under way at once, so that the server can work on some while it
	// stores others.
	maxInFlight = 16
)

// Send makes the plan's changes, with at most maxEntries entries in one update. For each update that the
// server acknowledges, it calls done with the count of its entries, and may do so from several goroutines.
func (p *Plan) Send(ctx context.Context, maxEntries int, done func(entries int)) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxInFlight)
	for b := range p.batches(ctx, maxEntries) {
		group.Go(func() error {
			if err := p.sendBatch(ctx, b); err != nil {
				return err
			}
			done(b.entries)
			return nil
		})
	}
	return group.Wait()
}

// A batch is the content of one update.
type batch struct {
	records []dns.RR
	entries int
	bytes   int
}

// batches yields the pending entries in batches. If the context ends, the batch that it has begun is
// the last, and sending that brings the context's error to light.
func (p *Plan) batches(ctx context.Context, maxEntries int) iter.Seq[batch] {
	return func(yield func(batch) bool) {
		var b batch
		for name, entry := range p.Pending() {
			if ctx.Err() != nil {
				break
			}
			size := replacementSize(name, entry.Answer)
			isFull := b.entries == maxEntries || b.bytes+size > maxBatchBytes
			if isFull && b.entries > 0 {
				if !yield(b) {
					return
				}
				b = batch{records: make([]dns.RR, 0, len(b.records))}
			}
			b.records = appendReplacement(b.records, name, entry.Answer)
			b.entries++
			b.bytes += size
		}
		if b.entries > 0 {
			yield(b)
		}
	}
}

// appendReplacement appends the records of an update that delete a name's NAPTR set and add an answer.
func appendReplacement(records []dns.RR, name zone.Name, answer numplan.Answer) []dns.RR {
	owner := name.String()
	deletion := &dns.ANY{Hdr: dns.RR_Header{Name: owner, Rrtype: dns.TypeNAPTR, Class: dns.ClassANY}}
	records = append(records, deletion)
	for r := range answer.Records() {
		records = append(records, r.RR(owner))
	}
	return records
}

// replacementSize returns how many bytes the records of appendReplacement take in a message.
func replacementSize(name zone.Name, answer numplan.Answer) int {
	size := zone.Record{Owner: name}.Size()
	for r := range answer.Records() {
		size += len(name) + r.Size()
	}
	return size
}

// sendBatch sends one update, and returns an error unless the server accepts it.
func (p *Plan) sendBatch(ctx context.Context, b batch) error {
	update := new(dns.Msg).SetUpdate(p.Origin.String()).SetEdns0(dns.DefaultMsgSize, false)
	update.Ns = b.records
	reply, err := p.Server.Exchange(ctx, "tcp", update)
	if err == nil && reply.Rcode != dns.RcodeSuccess {
		err = xfr.RcodeError(reply.Rcode)
	}
	if err == nil {
		return nil
	}
	if reason := xfr.ExtendedError(reply); reason != nil {
		err = fmt.Errorf("%w: %+q", err, reason.ExtraText)
	}
	return fmt.Errorf("updating %s at %s: %w", p.Origin, p.Server.Address, err)
}

// BlocksWork asks the server, after Send, whether it has derived a wildcard from the table's first block.
// It reports true if the table has no block, or if the server cannot be asked.
func (p *Plan) BlocksWork(ctx context.Context) bool {
	name, found := p.firstBlockName()
	if !found {
		return true
	}
	wildcard := "*" + strings.TrimPrefix(name.String(), numplan.BlockLabel)
	reply, err := p.Server.Exchange(ctx, "tcp", new(dns.Msg).SetQuestion(wildcard, dns.TypeNAPTR))
	return err != nil || len(reply.Answer) > 0
}

func (p *Plan) firstBlockName() (zone.Name, bool) {
	// If a table has any block, its first entry is one.
	for entry := range p.table.Entries() {
		name, err := p.Trees.Name(entry.ID, true)
		return name, entry.Block && err == nil
	}
	return "", false
}
