package dynupdate

import (
	"context"
	"fmt"

	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/zone"
)

// handleNotify returns the reply to a NOTIFY for a name in the zone (RFC 1996). If the message is from
// a primary, it starts a refresh.
func (h *handler) handleNotify(
	ctx context.Context, w dns.ResponseWriter, r *dns.Msg, member *livezone.Member, name zone.Name,
) *dns.Msg {
	if member.Zone() == nil {
		return unavailable(r, livezone.ErrFailed)
	}
	zoneName := member.Name()
	follower := member.Zone().Follower()
	if follower == nil {
		return refusal(r, "this server is the zone's primary, and takes no NOTIFY")
	}
	if !name.Equal(member.Origin()) || r.Question[0].Qtype != dns.TypeSOA {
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
		countRequest(notifiesTotal, member, "refused")
		return refusal(r, reason)
	}

	countRequest(notifiesTotal, member, "accepted")
	m := new(dns.Msg).SetReply(r)
	m.Authoritative = true
	return m
}
