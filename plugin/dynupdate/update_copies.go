package dynupdate

import (
	"context"
	"crypto/sha256"
	"net"
	"net/netip"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/base/recent"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
)

const (
	// copyWindow is how long after its reply an update over UDP may come again. By default, nsupdate
	// repeats one after three seconds.
	copyWindow = 5 * time.Second
	// maxRecentUpdates is how many such updates the process remembers at least.
	maxRecentUpdates = 8192
)

// An updateID is what all the copies of an update over UDP have in common, besides their content.
type updateID struct {
	zone    *livezone.Zone
	client  netip.AddrPort
	message uint16
}

func newRecentUpdates() *recent.Calls[updateID] {
	isFinal := func(err error) bool { return explainToClient(err).Rcode != dns.RcodeServerFailure }
	return &recent.Calls[updateID]{Keep: copyWindow, Limit: maxRecentUpdates, IsFinal: isFinal}
}

// processOnce is processUpdate, except that a copy of a recent update gets that one's outcome. A client
// repeats an update over UDP if the reply is late or lost, and a prerequisite would then fail on the
// work of the first.
func (u *updater) processOnce(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, from sender) error {
	process := func() error { return u.processUpdate(ctx, r, from) }
	client, overUDP := w.RemoteAddr().(*net.UDPAddr)
	if !overUDP {
		return process()
	}
	content, ok := contentOf(ctx, r, from)
	if !ok {
		return process()
	}
	id := updateID{zone: u.member.Zone(), client: client.AddrPort(), message: r.Id}
	return u.recentUpdates.Do(id, content, process)
}

// contentOf returns a short text that only copies of an update have, and false if there can be none.
func contentOf(ctx context.Context, r *dns.Msg, from sender) (string, bool) {
	if mac := claimOf(ctx).mac; from.Key != "" && mac != "" {
		return mac, true
	}
	m := *r
	m.Answer = zone.Repackable(r.Answer)
	m.Ns = zone.Repackable(r.Ns)
	packed, err := m.Pack()
	digest := sha256.Sum256(packed)
	return string(digest[:]), err == nil
}
