package secondary

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// MaxForwarding is how many updates may be on their way to the primaries. It also
// ends a loop of servers that forward to each other.
const MaxForwarding = 256

const forwardTimeout = 15 * time.Second

// Forward sends an update to a primary over TCP, signed with the client's key
// unless that is the zero value, and returns the reply. The next primary is tried
// only if the update cannot have been applied.
func (f *Follower) Forward(ctx context.Context, update *dns.Msg, key tsigkey.Key) (*dns.Msg, error) {
	select {
	case f.forwarding <- struct{}{}:
		defer func() { <-f.forwarding }()
	default:
		return nil, fmt.Errorf("%d updates are already being forwarded", MaxForwarding)
	}
	ctx, cancel := context.WithTimeout(ctx, forwardTimeout)
	defer cancel()

	m := &dns.Msg{
		MsgHdr: dns.MsgHdr{Id: dns.Id(), Opcode: dns.OpcodeUpdate}, Compress: true,
		Question: update.Question, Answer: zone.Repackable(update.Answer), Ns: zone.Repackable(update.Ns),
	}
	if update.IsEdns0() != nil {
		m.SetEdns0(dns.MaxMsgSize, false)
	}
	var failure error
	for _, p := range f.inOrder() {
		reply, err := p.remote(key).Exchange(ctx, "tcp", m)
		if refusal, ok := errors.AsType[xfr.RcodeError](err); ok {
			reply, err = new(dns.Msg).SetRcode(m, int(refusal)), nil
		}
		switch {
		case err == nil && reply.Rcode == dns.RcodeNotImplemented:
			failure = fmt.Errorf("%s: %w", p.Address, xfr.RcodeError(reply.Rcode))
		case err == nil:
			if reply.Rcode == dns.RcodeSuccess {
				f.wake(p) // in case that primary does not notify us
			}
			return reply, nil
		case errors.Is(err, xfr.ErrUnreachable):
			p.down.Store(true)
			failure = fmt.Errorf("%s: %w", p.Address, err)
		default:
			return nil, fmt.Errorf("%s: %w", p.Address, err)
		}
	}
	return nil, failure
}
