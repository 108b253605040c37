package dynupdate

import (
	"context"
	"errors"
	"time"

	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/sig0"
	"github.com/waypost-dns/waypost/internal/host/contract"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// processSIG0Update handles an update that is signed with a KEY record of the zone (RFC 2931).
func (u *updater) processSIG0Update(ctx context.Context, r *dns.Msg, signature *dns.SIG, client update.Client) error {
	message := contract.RawRequest(ctx)
	if message == nil {
		const reason = "SIG(0) can be verified only on a listener of the express plugin; send the update there"
		return u.applyByAddress(ctx, r, client, reason)
	}
	if u.member.Zone().Follower() != nil {
		const reason = "a secondary does not forward SIG(0); send the update to the primary"
		return u.applyByAddress(ctx, r, client, reason)
	}

	from, err := u.verifySIG0(ctx, message, signature, client)
	if err != nil {
		return err
	}
	return u.applyUpdate(ctx, r, from)
}

// applyByAddress handles an update whose signature cannot be verified here, since the client's address
// alone may be enough. If it is not, the client is told the reason why its signature did not count.
func (u *updater) applyByAddress(ctx context.Context, r *dns.Msg, client update.Client, reason string) error {
	err := u.applyUpdate(ctx, r, sender{Client: client})
	if failure, ok := errors.AsType[*update.Error](err); ok && failure.Rcode == dns.RcodeRefused {
		return update.Refuse("%s", reason)
	}
	return err
}

// verifySIG0 returns who has signed a message. Verifying is costly and anyone can ask for it, so all the
// cheap checks come first.
func (u *updater) verifySIG0(ctx context.Context, message []byte, sig *dns.SIG, client update.Client) (sender, error) {
	name, err := zone.ParseName(sig.SignerName)
	if err != nil {
		return sender{}, update.Refuse("%v", err)
	}
	// Without this, whoever may add a KEY record could take the rights of a TSIG key.
	if listener, ok := listenerOf(ctx); ok && listener.TsigSecret[name.Lower().String()] != "" {
		return sender{}, update.Refuse("%s is the name of a TSIG key", name)
	}
	client.Key = name
	if _, err := u.policy.For(client); err != nil {
		return sender{}, err
	}

	version, err := u.member.Current()
	if err != nil {
		return sender{}, err
	}
	var keys zone.RRset
	if name.Within(u.member.Origin()) && !version.Hidden(name) {
		keys = version.Get(name, dns.TypeKEY)
	}
	key, err := sig0.Verify(ctx, message, sig, keys, time.Now())
	if err != nil {
		return sender{}, update.Refuse("SIG(0): %v", err)
	}

	// A change that is ahead in the queue may delete the key.
	checkKeyExists := func(txn *zone.Txn) error {
		if _, exists := txn.Get(name, dns.TypeKEY).Find(key.Data); !exists {
			return update.Refuse("SIG(0): the KEY at %s has been deleted", name)
		}
		return nil
	}
	return sender{Client: client, author: name.Lower().String() + " SIG(0)", checkStillValid: checkKeyExists}, nil
}
