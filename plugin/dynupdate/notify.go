package dynupdate

import (
	"context"
	"fmt"
	"slices"

	"github.com/coredns/coredns/plugin/transfer"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/instance"
	"github.com/waypost-dns/waypost/internal/host/internals"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// secondaries returns the servers that get NOTIFY: those that the stanza names, and those that the
// transfer plugin has besides. Call it from a startup callback, or later.
func (h *handler) secondaries() []xfr.Remote {
	all := slices.Clone(h.config.notify)
	transferPlugin, ok := instance.Find[*transfer.Transfer](h.block)
	if !ok {
		return all
	}

	addresses, source := internals.NotifyTargets(transferPlugin, h.config.Name)
	for _, address := range addresses {
		if parsed, ok := parseServerAddress(address); ok {
			address = parsed.String()
		}
		if !hasAddress(all, address) {
			all = append(all, xfr.Remote{Address: address})
		}
	}
	for i, secondary := range all {
		if address, _ := parseServerAddress(secondary.Address); address.Addr().Is4() == source.Is4() {
			all[i].Source = source
		}
	}
	return all
}

// handleNotify returns the reply to a NOTIFY for a name in the zone (RFC 1996). If the message is from
// a primary, it starts a refresh.
func (h *handler) handleNotify(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name zone.Name) *dns.Msg {
	zoneName := h.config.Name
	follower := h.zone.Follower()
	if follower == nil {
		return refusal(r, "this server is the zone's primary, and takes no NOTIFY")
	}
	if !name.Equal(h.config.Origin) || r.Question[0].Qtype != dns.TypeSOA {
		reason := "a NOTIFY must be for the SOA of " + zoneName
		return reply.Error(r, dns.RcodeNotAuth, dns.ExtendedErrorCodeNotAuthoritative, reason)
	}

	sender := clientAddress(w)
	keyName, _ := tsig.ValidatedKeyName(ctx)
	if !follower.Notify(sender, keyName) {
		reason := fmt.Sprintf("%s is not a primary of %s, and did not sign with the key of one", sender, zoneName)
		if h.strangerLog.Admit("stranger") {
			log.Warningf("Refused a NOTIFY: %s", reason)
		}
		notifiesTotal.WithLabelValues(zoneName, "refused").Inc()
		return refusal(r, reason)
	}

	notifiesTotal.WithLabelValues(zoneName, "accepted").Inc()
	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	return m
}
