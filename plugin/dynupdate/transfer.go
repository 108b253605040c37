package dynupdate

import (
	"context"

	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Transfer implements transfer.Transferer, for which serial 0 means AXFR.
func (h *handler) Transfer(name string, serial uint32) (<-chan []dns.RR, error) {
	if origin, err := zone.ParseName(name); err != nil || !origin.Equal(h.origin) {
		return nil, transfer.ErrNotAuthoritative
	}
	version := h.store.zone.Current()
	answer := xfr.Whole(version.Snapshot)
	if serial != 0 {
		var err error
		if answer, err = xfr.Since(serial, version.Snapshot, version.History()); err != nil {
			log.Errorf("Sending all of %s, because its history cannot be read: %v", h.zone, err)
		}
	}
	transfers.WithLabelValues(h.zone, string(answer.Kind)).Inc()
	return answer.Stream(), nil
}

// notify keeps the transfer plugin's secondaries informed until ctx ends.
func (h *handler) notify(ctx context.Context, secondaries *transfer.Transfer) {
	failing := false
	changed := func() <-chan struct{} { return h.store.zone.Current().Superseded() }
	xfr.Notify(ctx, changed, func() error {
		err := secondaries.Notify(h.zone)
		if err != nil {
			notifyFailures.WithLabelValues(h.zone).Inc()
			if !failing {
				log.Warningf("NOTIFY failed: %v", err)
			}
		}
		failing = err != nil
		return err
	})
}
