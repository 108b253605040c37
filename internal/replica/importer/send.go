package importer

import (
	"context"
	"fmt"
	"strings"

	"github.com/miekg/dns"
	"golang.org/x/sync/errgroup"

	"github.com/waypost-dns/waypost/internal/number/numplan"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// maxUpdateBytes leaves room in a message for its header, EDNS and TSIG.
	maxUpdateBytes = 64_000
	// inFlight lets the server work on some updates while it stores others.
	inFlight = 16
)

// Send makes the changes, at most batch entries in an update. It calls done, from
// several goroutines, with the count of each update that the server has acknowledged.
func (p *Plan) Send(ctx context.Context, batch int, done func(entries int)) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(inFlight)
	var (
		records     []dns.RR
		count, size int
	)
	flush := func() {
		m, entries := new(dns.Msg).SetUpdate(p.Origin.String()).SetEdns0(dns.DefaultMsgSize, false), count
		m.Ns, records, count, size = records, make([]dns.RR, 0, len(records)), 0, 0
		group.Go(func() error {
			err := p.send(ctx, m)
			if err == nil {
				done(entries)
			}
			return err
		})
	}
	for name, e := range p.Pending() {
		if ctx.Err() != nil {
			break
		}
		more := zone.Record{Owner: name}.Size()
		for r := range e.Answer.Records() {
			more += len(name) + r.Size()
		}
		if count > 0 && (count == batch || size+more > maxUpdateBytes) {
			flush()
		}
		owner := name.String()
		records = append(records, &dns.ANY{Hdr: dns.RR_Header{Name: owner, Rrtype: dns.TypeNAPTR, Class: dns.ClassANY}})
		for r := range e.Answer.Records() {
			records = append(records, r.RR(owner))
		}
		count, size = count+1, size+more
	}
	if count > 0 {
		flush()
	}
	return group.Wait()
}

func (p *Plan) send(ctx context.Context, m *dns.Msg) error {
	reply, err := p.Server.Exchange(ctx, "tcp", m)
	if err == nil && reply.Rcode != dns.RcodeSuccess {
		err = xfr.RcodeError(reply.Rcode)
	}
	if err == nil {
		return nil
	}
	if why := xfr.Reason(reply); why != nil {
		err = fmt.Errorf("%w: %+q", err, why.ExtraText)
	}
	return fmt.Errorf("updating %s at %s: %w", p.Origin, p.Server.Address, err)
}

// BlocksWork reports false if the table has a block, and the server derives no wildcard from it.
func (p *Plan) BlocksWork(ctx context.Context) bool {
	for e := range p.table.Entries() { // blocks come first
		name, err := p.Trees.Name(e.ID, true)
		if !e.Block || err != nil {
			break
		}
		wildcard := "*" + strings.TrimPrefix(name.String(), numplan.BlockLabel)
		reply, err := p.Server.Exchange(ctx, "tcp", new(dns.Msg).SetQuestion(wildcard, dns.TypeNAPTR))
		return err != nil || len(reply.Answer) > 0
	}
	return true
}
