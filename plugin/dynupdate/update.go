package dynupdate

import (
	"context"
	"errors"
	"net/netip"
	"strconv"

	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/sig0"
	"github.com/waypost-dns/waypost/internal/auth/tsigkey"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/host/reply"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/replica/secondary"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

func clientAddress(w dns.ResponseWriter) netip.Addr {
	address, _ := netip.ParseAddr((&request.Request{W: w}).IP()) // the zero value is in no network
	return address.Unmap().WithZone("")
}

func (h *handler) update(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) *dns.Msg {
	key, signed := tsig.ValidatedKeyName(ctx)
	client := update.Client{Address: clientAddress(w)}
	client.Key, _ = zone.ParseName(key) // empty unless there is a key
	m := new(dns.Msg).SetReply(r)
	if err := h.apply(ctx, r, client, key); err != nil {
		why := explain(err)
		m = reply.Error(r, why.Rcode, why.Code, why.Reason)
		// Anyone can send unsigned updates, and failed prerequisites are routine.
		// Clients without EDNS, such as nsupdate, see a reason only in the log.
		_, stranger := h.policy.For(client)
		switch {
		case errors.Is(err, authority.ErrPanic):
			log.Errorf("An update of %s from %s failed: %v", h.zone, client.Address, err)
		case errors.Is(err, authority.ErrUnordered):
			h.outages.Do(func() { log.Warningf("An update of %s from %s failed: %v", h.zone, client.Address, err) })
		case sig0.Of(r) != nil && why.Rcode == dns.RcodeRefused:
			h.strangers.Do(func() { log.Infof("Rejected an update of %s from %s: %v", h.zone, client.Address, err) })
		case (signed || stranger == nil) && (why.Rcode == dns.RcodeRefused || why.Rcode == dns.RcodeFormatError || why.Rcode == dns.RcodeNotZone):
			log.Infof("Rejected an update of %s from %s: %v", h.zone, client.Address, err)
		default:
			log.Debugf("Rejected an update of %s from %s: %v", h.zone, client.Address, err)
		}
	}
	updates.WithLabelValues(h.zone, rcode.ToString(m.Rcode)).Inc()
	return m
}

// everyKey stands in for the rules of a secondary that has none. The primary decides.
var everyKey = update.Policy{{Scope: update.Subdomain, Name: zone.Root}}

func (h *handler) apply(ctx context.Context, r *dns.Msg, client update.Client, who string) error {
	if err := update.CheckZone(r, h.origin); err != nil {
		return err
	}
	if sig := sig0.Of(r); sig != nil && client.Key == "" {
		return h.applySigned(ctx, r, sig, client)
	}
	return h.applyAs(ctx, r, client, who, nil)
}

// applyAs has the edit check a condition first, unless that is nil.
func (h *handler) applyAs(ctx context.Context, r *dns.Msg, client update.Client, who string, condition func(*zone.Txn) error) error {
	if client.Key == "" && r.IsTsig() != nil {
		return update.Refuse("updates must be signed with a TSIG key that the tsig plugin has verified, or not at all")
	}
	follower, policy := h.store.follower.Load(), h.policy
	if follower != nil && policy == nil {
		policy = everyKey
	}
	rights, err := policy.For(client)
	if err != nil {
		return err
	}
	req, err := update.Parse(r, h.origin, h.maxUpdateRecords)
	if err != nil {
		return err
	}
	if err := rights.Authorise(req); err != nil {
		return err
	}
	if follower == nil {
		return h.store.apply(authority.Change{Who: who, From: client.Address.String(), Limits: h.limits, Edit: func(txn *zone.Txn) error {
			if condition != nil {
				if err := condition(txn); err != nil {
					return err
				}
			}
			return req.Apply(txn)
		}})
	}
	var key tsigkey.Key
	if client.Key != "" {
		key = requestKey(ctx)
	}
	return h.forward(ctx, follower, r, key)
}

// forward returns the primary's refusal as an *update.Error.
func (h *handler) forward(ctx context.Context, f *secondary.Follower, r *dns.Msg, key tsigkey.Key) error {
	m, err := f.Forward(ctx, r, key)
	switch {
	case errors.Is(err, tsigkey.ErrUnknownKey):
		return update.Refuse("the primary does not know the key %s", key.Name)
	case err != nil:
		h.outages.Do(func() { log.Warningf("Cannot forward an update of %s: %v", h.zone, err) })
		return &update.Error{
			Rcode: dns.RcodeServerFailure, Code: dns.ExtendedErrorCodeNetworkError,
			Reason: "no primary has confirmed the update; the server's log has the cause",
		}
	case m.Rcode == dns.RcodeSuccess:
		return nil
	}
	why := &update.Error{Rcode: m.Rcode, Reason: "the primary replies " + rcode.ToString(m.Rcode)}
	if detail := xfr.Reason(m); detail != nil {
		why.Code, why.Reason = detail.InfoCode, why.Reason+": "+strconv.QuoteToASCII(detail.ExtraText)
	}
	return why
}

// explain turns an error into what the client is told, which has no local paths.
func explain(err error) *update.Error {
	if why, ok := errors.AsType[*update.Error](err); ok {
		return why
	}
	_, againstRules := errors.AsType[*blocks.Error](err)
	switch {
	case againstRules, errors.Is(err, zone.ErrTooLarge), errors.Is(err, authority.ErrNoKeys):
		return update.Refuse("%v", err)
	case errors.Is(err, authority.ErrUnordered):
		return &update.Error{Rcode: dns.RcodeServerFailure, Code: dns.ExtendedErrorCodeNotReady, Reason: authority.ErrUnordered.Error()}
	case errors.Is(err, authority.ErrBusy), errors.Is(err, authority.ErrClosed):
		return &update.Error{Rcode: dns.RcodeServerFailure, Code: dns.ExtendedErrorCodeNotReady, Reason: err.Error()}
	}
	return &update.Error{
		Rcode: dns.RcodeServerFailure, Code: dns.ExtendedErrorCodeOther,
		Reason: "the update could not be stored; the server's log has the cause",
	}
}
