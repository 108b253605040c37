package dynupdate

import (
	"context"
	"errors"
	"strconv"

	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/sig0"
	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/livezone"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// anyKeyPolicy stands in for the rules of a secondary that has none. It lets every signed update be
// forwarded, and the primary decides.
var anyKeyPolicy = update.Policy{{Scope: update.Subdomain, Name: zone.Root}}

// A sender is who an update has been shown to come from.
type sender struct {
	update.Client
	// author is the sender's name in the history. It is empty for an update that is not signed.
	author string
	// checkStillValid, unless it is nil, runs in the update's transaction before all else.
	checkStillValid func(*zone.Txn) error
}

// An updater handles the updates of one zone.
type updater struct {
	*handler
	member *livezone.Member
	policy update.Policy
}

// handleUpdate makes or forwards an RFC 2136 update, and returns the reply.
func (h *handler) handleUpdate(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) *dns.Msg {
	keyName, signed := tsig.ValidatedKeyName(ctx)
	from := sender{Client: clientOf(ctx, w), author: keyName}

	member := h.memberToUpdate(r)
	if member == nil {
		reason := r.Question[0].Name + " is not a zone that takes updates here"
		return reply.Error(r, dns.RcodeNotAuth, dns.ExtendedErrorCodeNotAuthoritative, reason)
	}
	u := &updater{handler: h, member: member, policy: h.config.policyFor(member.Origin())}

	m := new(dns.Msg).SetReply(r)
	if err := u.processOnce(ctx, w, r, from); err != nil {
		told := explainToClient(err)
		m = reply.Error(r, told.Rcode, told.Code, told.Reason)
		u.logFailedUpdate(r, from.Client, signed, told.Rcode, err)
	}
	countRequest(updatesTotal, member, rcode.ToString(m.Rcode))
	return m
}

// memberToUpdate returns the zone that is closest to the one which an update names, or nil.
func (h *handler) memberToUpdate(r *dns.Msg) *livezone.Member {
	if !h.config.HasMany() {
		return h.zones.Get(h.config.Origin)
	}
	name, err := zone.ParseName(r.Question[0].Name)
	if err != nil {
		return nil
	}
	return h.zones.Find(name)
}

func (u *updater) processUpdate(ctx context.Context, r *dns.Msg, from sender) error {
	if err := update.CheckZone(r, u.member.Origin()); err != nil {
		return err
	}
	if u.member.Zone() == nil {
		return serverFailure(dns.ExtendedErrorCodeInvalidData, livezone.ErrFailed.Error())
	}
	if signature := sig0.Find(r); signature != nil && from.Key == "" {
		return u.processSIG0Update(ctx, r, signature, from.Client)
	}
	return u.applyUpdate(ctx, r, from)
}

// applyUpdate checks that the sender may make an update. A primary then makes it, and a secondary
// forwards it.
func (u *updater) applyUpdate(ctx context.Context, r *dns.Msg, from sender) error {
	if from.Key == "" && r.IsTsig() != nil {
		return update.Refuse("updates must be signed with a TSIG key that the tsig plugin has verified, or not at all")
	}
	follower := u.member.Zone().Follower()
	policy := u.policy
	if follower != nil && policy == nil {
		policy = anyKeyPolicy
	}

	rights, err := policy.For(from.Client)
	if err != nil {
		return err
	}
	parsed, err := update.Parse(r, u.member.Origin(), u.config.maxUpdateRecords)
	if err != nil {
		return err
	}
	if err := rights.Authorise(parsed); err != nil {
		return err
	}
	if follower != nil {
		return u.forwardUpdate(ctx, follower, r, from)
	}

	return u.member.Zone().Apply(authority.Change{
		Who:    from.author,
		From:   from.Address.String(),
		Limits: u.member.Config().Limits,
		Edit: func(txn *zone.Txn) error {
			if from.checkStillValid != nil {
				if err := from.checkStillValid(txn); err != nil {
					return err
				}
			}
			return parsed.Apply(txn)
		},
	})
}

// forwardUpdate sends an update to a primary, signed with the client's key if it had one. It returns
// the primary's refusal as an *update.Error.
func (u *updater) forwardUpdate(ctx context.Context, follower *secondary.Follower, r *dns.Msg, from sender) error {
	var key tsigkey.Key
	if from.Key != "" {
		key = claimOf(ctx).key
	}
	m, err := follower.Forward(ctx, r, key)
	if errors.Is(err, tsigkey.ErrUnknownKey) {
		return update.Refuse("the primary does not know the key %s", key.Name)
	}
	if err != nil {
		if u.outageLog.Admit("outage") {
			log.Warningf("Cannot forward an update of %s: %v", u.member.Name(), err)
		}
		return serverFailure(dns.ExtendedErrorCodeNetworkError,
			"no primary has confirmed the update; the server's log has the cause")
	}
	if m.Rcode == dns.RcodeSuccess {
		return nil
	}

	refused := &update.Error{Rcode: m.Rcode, Reason: "the primary replies " + rcode.ToString(m.Rcode)}
	if detail := xfr.ExtendedError(m); detail != nil {
		refused.Code = detail.InfoCode
		refused.Reason += ": " + strconv.QuoteToASCII(detail.ExtraText)
	}
	return refused
}
