package dynupdate

import (
	"errors"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/sig0"
	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/number/blocks"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// explainToClient returns what a client is told of an error. That never has a local path.
func explainToClient(err error) *update.Error {
	if explained, ok := errors.AsType[*update.Error](err); ok {
		return explained
	}
	_, breaksRules := errors.AsType[*blocks.Error](err)
	switch {
	case breaksRules, errors.Is(err, zone.ErrTooLarge), errors.Is(err, authority.ErrNoKeys):
		return update.Refuse("%v", err)
	case errors.Is(err, authority.ErrUnordered):
		return serverFailure(dns.ExtendedErrorCodeNotReady, authority.ErrUnordered.Error())
	case errors.Is(err, authority.ErrBusy), errors.Is(err, authority.ErrClosed):
		return serverFailure(dns.ExtendedErrorCodeNotReady, err.Error())
	}
	return serverFailure(dns.ExtendedErrorCodeOther, "the update could not be stored; the server's log has the cause")
}

func serverFailure(code uint16, reason string) *update.Error {
	return &update.Error{Rcode: dns.RcodeServerFailure, Code: code, Reason: reason}
}

// logFailedUpdate logs an update that got an rcode other than NOERROR, at the level that its cause deserves.
//
// A client without EDNS, such as nsupdate, is told no reason, so the mistakes of known clients are
// logged. But anyone can send an unsigned update, and failed prerequisites are routine, so those show
// only with debug.
func (u *updater) logFailedUpdate(r *dns.Msg, client update.Client, signed bool, rcode int, err error) {
	const (
		failed   = "An update of %s from %s failed: %v"
		rejected = "Rejected an update of %s from %s: %v"
	)
	_, policyErr := u.policy.For(client)
	isKnownClient := signed || policyErr == nil
	isMistake := rcode == dns.RcodeRefused || rcode == dns.RcodeFormatError || rcode == dns.RcodeNotZone

	switch {
	case errors.Is(err, authority.ErrPanic):
		log.Errorf(failed, u.member.Name(), client.Address, err)
	case errors.Is(err, authority.ErrUnordered):
		if u.outageLog.Admit("outage") {
			log.Warningf(failed, u.member.Name(), client.Address, err)
		}
	case sig0.Find(r) != nil && rcode == dns.RcodeRefused:
		if u.strangerLog.Admit("stranger") {
			log.Infof(rejected, u.member.Name(), client.Address, err)
		}
	case isKnownClient && isMistake:
		log.Infof(rejected, u.member.Name(), client.Address, err)
	default:
		log.Debugf(rejected, u.member.Name(), client.Address, err)
	}
}
