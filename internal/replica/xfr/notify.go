package xfr

import (
	"context"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// startDelay lets the listeners come up before secondaries call back.
	startDelay = time.Second
	// minGap is the pause after each send. It bounds the rate of NOTIFY under a stream of updates.
	minGap = 5 * time.Millisecond

	// A send that has failed is repeated after firstRetry, and then after twice as long each time.
	firstRetry = 2 * time.Second
	maxRetries = 5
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

// Notify calls send shortly after the start and after every change, until ctx
// ends. Changes that come during a send share the next one. A send that fails is
// repeated a few times, each after twice the wait.
//
// Changed returns a channel that is closed by the next change.
func Notify(ctx context.Context, changed func() <-chan struct{}, send func() error) {
	timer := time.NewTimer(startDelay)
	defer timer.Stop()
	nextChange := changed()
	retries := 0
	for {
		select {
		case <-ctx.Done():
			return
		case <-nextChange:
			retries = 0
		case <-timer.C:
		}
		timer.Stop()

		// This comes before the send, so that a change during the send leads to another.
		nextChange = changed()
		if err := send(); err != nil && retries < maxRetries {
			timer.Reset(firstRetry << retries)
			retries++
		}
		time.Sleep(minGap)
	}
}
