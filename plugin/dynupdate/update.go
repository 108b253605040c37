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

// handleUpdate makes or forwards an RFC 2136 update, and returns the reply.
func (h *handler) handleUpdate(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) *dns.Msg {
	keyName, signed := tsig.ValidatedKeyName(ctx)
	from := sender{Client: clientOf(ctx, w), author: keyName}

	m := new(dns.Msg).SetReply(r)
	if err := h.processOnce(ctx, w, r, from); err != nil {
		told := explainToClient(err)
		m = reply.Error(r, told.Rcode, told.Code, told.Reason)
		h.logFailedUpdate(r, from.Client, signed, told.Rcode, err)
	}
	updatesTotal.WithLabelValues(h.config.Name, rcode.ToString(m.Rcode)).Inc()
	return m
}

func (h *handler) processUpdate(ctx context.Context, r *dns.Msg, from sender) error {
	if err := update.CheckZone(r, h.config.Origin); err != nil {
		return err
	}
	if signature := sig0.Find(r); signature != nil && from.Key == "" {
		return h.processSIG0Update(ctx, r, signature, from.Client)
	}
	return h.applyUpdate(ctx, r, from)
}

// applyUpdate checks that the sender may make an update. A primary then makes it, and a secondary
// forwards it.
func (h *handler) applyUpdate(ctx context.Context, r *dns.Msg, from sender) error {
	if from.Key == "" && r.IsTsig() != nil {
		return update.Refuse("updates must be signed with a TSIG key that the tsig plugin has verified, or not at all")
	}
	follower := h.zone.Follower()
	policy := h.config.policy
	if follower != nil && policy == nil {
		policy = anyKeyPolicy
	}

	rights, err := policy.For(from.Client)
	if err != nil {
		return err
	}
	parsed, err := update.Parse(r, h.config.Origin, h.config.maxUpdateRecords)
	if err != nil {
		return err
	}
	if err := rights.Authorise(parsed); err != nil {
		return err
	}
	if follower != nil {
		return h.forwardUpdate(ctx, follower, r, from)
	}

	return h.zone.Apply(authority.Change{
		Who:    from.author,
		From:   from.Address.String(),
		Limits: h.config.Limits,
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
func (h *handler) forwardUpdate(ctx context.Context, follower *secondary.Follower, r *dns.Msg, from sender) error {
	var key tsigkey.Key
	if from.Key != "" {
		key = claimOf(ctx).key
	}
	m, err := follower.Forward(ctx, r, key)
	if errors.Is(err, tsigkey.ErrUnknownKey) {
		return update.Refuse("the primary does not know the key %s", key.Name)
	}
	if err != nil {
		if h.outageLog.Admit("outage") {
			log.Warningf("Cannot forward an update of %s: %v", h.config.Name, err)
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
