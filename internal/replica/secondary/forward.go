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

// MaxForwarding is how many updates may be on their way to the primaries. The limit
// also ends a loop of servers that forward to each other.
const MaxForwarding = 256

const forwardTimeout = 15 * time.Second

// Forward sends an update to a primary over TCP, and returns the reply. It signs the update with the
// client's key, unless that is the zero value. It goes on to the next primary only if the update cannot
// have been applied.
func (f *Follower) Forward(ctx context.Context, update *dns.Msg, key tsigkey.Key) (*dns.Msg, error) {
	select {
	case f.forwarding <- struct{}{}:
		defer func() { <-f.forwarding }()
	default:
		return nil, fmt.Errorf("%d updates are already being forwarded", MaxForwarding)
	}
	ctx, cancel := context.WithTimeout(ctx, forwardTimeout)
	defer cancel()

	m := copyForForwarding(update)
	var lastFailure error
	for _, p := range f.peersInOrder() {
		reply, err := exchangeUpdate(ctx, p.remote(key), m)
		switch {
		case errors.Is(err, xfr.ErrUnreachable):
			p.down.Store(true)
			lastFailure = fmt.Errorf("%s: %w", p.Address, err)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", p.Address, err)
		case reply.Rcode == dns.RcodeNotImplemented:
			lastFailure = fmt.Errorf("%s: %w", p.Address, xfr.RcodeError(reply.Rcode))
		default:
			if reply.Rcode == dns.RcodeSuccess {
				f.wake(p) // That primary may not be set up to notify us of the change.
			}
			return reply, nil
		}
	}
	return nil, lastFailure
}

// copyForForwarding returns an update under a new ID, and without its signature and EDNS options.
func copyForForwarding(update *dns.Msg) *dns.Msg {
	m := &dns.Msg{
		MsgHdr:   dns.MsgHdr{Id: dns.Id(), Opcode: dns.OpcodeUpdate},
		Compress: true,
		Question: update.Question,
		Answer:   zone.Repackable(update.Answer),
		Ns:       zone.Repackable(update.Ns),
	}
	if update.IsEdns0() != nil {
		m.SetEdns0(dns.MaxMsgSize, false)
	}
	return m
}

// exchangeUpdate sends an update to one primary. Of a refusal that could not be verified, it passes on
// only the rcode, in a reply of its own making.
func exchangeUpdate(ctx context.Context, primary xfr.Remote, m *dns.Msg) (*dns.Msg, error) {
	reply, err := primary.Exchange(ctx, "tcp", m)
	if refusal, ok := errors.AsType[xfr.RcodeError](err); ok {
		return new(dns.Msg).SetRcode(m, int(refusal)), nil
	}
	return reply, err
}
