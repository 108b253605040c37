package dynupdate

import (
	"fmt"
	"slices"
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
	origin, err := zone.ParseName(name)
	if err != nil || !origin.Equal(h.config.Origin) {
		return nil, transfer.ErrNotAuthoritative
	}
	version, err := h.zone.Current()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", h.config.Name, err)
	}

	answer := xfr.Whole(version.Snapshot)
	clientIsAhead := zone.SerialAfter(serial, version.Serial())
	if serial != 0 && (clientIsAhead || version.Reaches(serial)) {
		// With an error, this is the whole zone too.
		answer, err = xfr.Since(serial, version.Snapshot, version.History())
		if err != nil {
			log.Errorf("Sending all of %s, because its history cannot be read: %v", h.config.Name, err)
		}
	}
	transfersTotal.WithLabelValues(h.config.Name, string(answer.Kind)).Inc()
	return answer.Stream(), nil
}

// adviseSecondary adds to m, the reply to a query r for the zone's SOA, what a secondary has asked
// about its own copy: whether an IXFR can bring it up to date, and how long it may live.
func (h *handler) adviseSecondary(r, m *dns.Msg, version *authority.Version) {
	// A secondary asks about IXFR by adding its own SOA, and the answer yes is the zone's SOA.
	qname := r.Question[0].Name
	isReachedCopy := func(rr dns.RR) bool {
		soa, ok := rr.(*dns.SOA)
		return ok && strings.EqualFold(soa.Hdr.Name, qname) && version.Reaches(soa.Serial)
	}
	if h.hasTransfer && slices.ContainsFunc(r.Extra, isReachedCopy) {
		m.Extra = append(m.Extra, version.SOA().RR(qname))
	}

	if xfr.ExpireOption(r) != nil {
		clientOPT := r.IsEdns0()
		opt := m.SetEdns0(clientOPT.UDPSize(), clientOPT.Do()).IsEdns0()
		seconds := uint32(h.timeToExpiry(version) / time.Second)
		opt.Option = []dns.EDNS0{&dns.EDNS0_EXPIRE{Code: dns.EDNS0EXPIRE, Expire: seconds}}
	}
}

// timeToExpiry returns how long a copy that is taken from this server now may live (RFC 7314).
func (h *handler) timeToExpiry(version *authority.Version) time.Duration {
	if follower := h.zone.Follower(); follower != nil {
		return follower.TimeLeft()
	}
	_, _, expire := version.SOA().Timers()
	return expire
}
