package dynupdate

import (
	"context"
	"fmt"

	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/zone"
)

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
