package dynupdate

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/waypost-dns/waypost/internal/authority"
	"github.com/waypost-dns/waypost/internal/replica/xfr"
	"github.com/waypost-dns/waypost/internal/zone"
)

// Transfer implements transfer.Transferer, for which serial 0 means AXFR.
func (h *handler) Transfer(name string, serial uint32) (<-chan []dns.RR, error) {
	if origin, err := zone.ParseName(name); err != nil || !origin.Equal(h.origin) {
		return nil, transfer.ErrNotAuthoritative
	}
	version, err := h.store.current()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", h.zone, err)
	}
	answer := xfr.Whole(version.Snapshot)
	if serial != 0 && (version.Reaches(serial) || zone.SerialAfter(serial, version.Serial())) {
		answer, err = xfr.Since(serial, version.Snapshot, version.History())
		if err != nil {
			log.Errorf("Sending all of %s, because its history cannot be read: %v", h.zone, err)
		}
	}
	transfers.WithLabelValues(h.zone, string(answer.Kind)).Inc()
	return answer.Stream(), nil
}

// adviseSecondary adds to the reply to a query for the zone's SOA what the asker
// wants to know about its own copy: whether an IXFR can bring it up to date, and
// how long it may live (RFC 7314).
func (h *handler) adviseSecondary(r, m *dns.Msg, version *authority.Version) {
	for _, rr := range r.Extra {
		theirs, ok := rr.(*dns.SOA)
		if ok && h.transfers && strings.EqualFold(theirs.Hdr.Name, r.Question[0].Name) && version.Reaches(theirs.Serial) {
			m.Extra = append(m.Extra, version.SOA().RR(r.Question[0].Name))
			break
		}
	}
	if xfr.ExpireOption(r) != nil {
		_, _, left := version.SOA().Timers()
		if f := h.store.follower.Load(); f != nil {
			left = f.Left()
		}
		theirs := r.IsEdns0()
		m.SetEdns0(theirs.UDPSize(), theirs.Do()).IsEdns0().Option = []dns.EDNS0{
			&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Expire: uint32(left / time.Second)},
		}
	}
}

// notify keeps the transfer plugin's secondaries informed until ctx ends.
func (h *handler) notify(ctx context.Context, secondaries *transfer.Transfer) {
	changed := func() <-chan struct{} {
		if z := h.store.zone.Load(); z != nil {
			return z.Current().Superseded()
		}
		return h.store.arrived
	}
	failing := false
	xfr.Notify(ctx, changed, func() error {
		if _, err := h.store.current(); err != nil {
			return err
		}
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
