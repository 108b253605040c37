package dynupdate

import (
	"context"
	"errors"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/auth/sig0"
	"github.com/waypost-dns/waypost/internal/express/wire"
	"github.com/waypost-dns/waypost/internal/zone"
	"github.com/waypost-dns/waypost/internal/zone/update"
)

// applySigned is for an update that has a SIG(0). All that is cheap comes before its
// verification.
func (h *handler) applySigned(ctx context.Context, r *dns.Msg, sig *dns.SIG, client update.Client) error {
	message := wire.Request(ctx)
	if message == nil || h.store.follower.Load() != nil {
		// Its address alone may be enough.
		err := h.applyAs(ctx, r, client, "", nil)
		if why, ok := errors.AsType[*update.Error](err); !ok || why.Rcode != dns.RcodeRefused {
			return err
		} else if message == nil {
			return update.Refuse("SIG(0) can be verified only on a listener of the express plugin; send the update there")
		}
		return update.Refuse("a secondary does not forward SIG(0); send the update to the primary")
	}

	name, err := zone.ParseName(sig.SignerName)
	if err != nil {
		return update.Refuse("%v", err)
	}
	// Or whoever may add a KEY could take the rights of that key.
	if listener, ok := ctx.Value(dnsserver.Key{}).(*dnsserver.Server); ok && listener.TsigSecret[name.Lower().String()] != "" {
		return update.Refuse("%s is the name of a TSIG key", name)
	}
	client.Key = name
	if _, err := h.policy.For(client); err != nil {
		return err
	}
	version, err := h.store.current()
	if err != nil {
		return err
	}
	var keys zone.RRset
	if name.Within(h.origin) && !version.Hidden(name) {
		keys = version.Get(name, dns.TypeKEY)
	}
	key, err := sig0.Verify(ctx, message, sig, keys, time.Now())
	if err != nil {
		return update.Refuse("SIG(0): %v", err)
	}
	return h.applyAs(ctx, r, client, name.Lower().String()+" SIG(0)", func(txn *zone.Txn) error {
		if _, still := txn.Get(name, dns.TypeKEY).Find(key.Data); !still {
			return update.Refuse("SIG(0): the KEY at %s has been deleted", name)
		}
		return nil
	})
}
