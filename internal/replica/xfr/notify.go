package xfr

import (
	"context"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

// Notify tells the server that a zone has changed (RFC 1996), and returns an error unless it accepts that.
func (r Remote) Notify(ctx context.Context, origin zone.Name) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()

	m, err := r.Exchange(ctx, "udp", new(dns.Msg).SetNotify(origin.String()))
	if err != nil {
		return err
	}
	if m.Rcode != dns.RcodeSuccess {
		return RcodeError(m.Rcode)
	}
	return nil
}
