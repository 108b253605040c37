package dynupdate

import (
	"context"
	"errors"

	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/reply"
	"github.com/waypost-dns/waypost/internal/update"
	"github.com/waypost-dns/waypost/internal/zone"
)

func (h *handler) update(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) *dns.Msg {
	state := request.Request{W: w, Req: r}
	key, signed := tsig.ValidatedKeyName(ctx)
	m := new(dns.Msg).SetReply(r)
	if err := h.apply(r, key, state.IP()); err != nil {
		why := explain(err)
		m = reply.Error(r, why.Rcode, why.Code, why.Reason)
		// Anyone can send unsigned updates, and failed prerequisites are routine.
		// Clients without EDNS, such as nsupdate, see a reason only in the log.
		switch {
		case errors.Is(err, authority.ErrPanic):
			log.Errorf("An update of %s from %s failed: %v", h.zone, state.IP(), err)
		case signed && (why.Rcode == dns.RcodeRefused || why.Rcode == dns.RcodeFormatError || why.Rcode == dns.RcodeNotZone):
			log.Infof("Rejected an update of %s from %s: %v", h.zone, state.IP(), err)
		default:
			log.Debugf("Rejected an update of %s from %s: %v", h.zone, state.IP(), err)
		}
	}
	updates.WithLabelValues(h.zone, rcode.ToString(m.Rcode)).Inc()
	return m
}

// apply takes the name of the verified key, or "" if there is none.
func (h *handler) apply(r *dns.Msg, key, client string) error {
	if err := update.CheckZone(r, h.origin); err != nil {
		return err
	}
	keyName, _ := zone.ParseName(key) // empty unless there is a key
	rules, err := h.policy.For(keyName)
	if err != nil {
		return err
	}
	req, err := update.Parse(r, h.origin, h.maxUpdateRecords)
	if err != nil {
		return err
	}
	if err := rules.Authorise(req); err != nil {
		return err
	}
	return h.store.apply(authority.Change{Who: key, From: client, Limits: h.limits, Edit: req.Apply})
}

// explain turns an error into what the client is told, which has no local paths.
func explain(err error) *update.Error {
	if why, ok := errors.AsType[*update.Error](err); ok {
		return why
	}
	switch {
	case errors.Is(err, zone.ErrTooLarge):
		return update.Refuse("%v", err)
	case errors.Is(err, authority.ErrBusy), errors.Is(err, authority.ErrClosed):
		return &update.Error{Rcode: dns.RcodeServerFailure, Code: dns.ExtendedErrorCodeNotReady, Reason: err.Error()}
	}
	return &update.Error{
		Rcode: dns.RcodeServerFailure, Code: dns.ExtendedErrorCodeOther,
		Reason: "the update could not be stored; the server's log has the cause",
	}
}
