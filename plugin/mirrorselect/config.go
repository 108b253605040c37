package mirrorselect

import (
	"errors"
	"slices"
	"time"

	"github.com/coredns/caddy"

	"github.com/waypost-dns/waypost/internal/host/corefile"
	"github.com/waypost-dns/waypost/internal/mirror/probe"
)

const (
	defaultMaxTTL = 60
	// maxWait is when stub resolvers give up.
	maxWait = 5 * time.Second
	week    = 7 * 24 * time.Hour
)

func parse(c *caddy.Controller) (*handler, error) {
	h := &handler{}
	for c.Next() {
		zones, err := corefile.Zones(c, c.RemainingArgs())
		if err != nil {
			return nil, err
		}
		for _, zone := range zones {
			if slices.ContainsFunc(h.stanzas, func(other *stanza) bool { return slices.Contains(other.zones, zone) }) {
				return nil, c.Errf("%s is in two mirrorselect stanzas", zone)
			}
		}
		s := &stanza{zones: zones, Settings: probe.NewSettings(), maxTTL: defaultMaxTTL}
		if err := corefile.Properties(c, []string{"probe", "networks", "except", "prefer"}, func(p corefile.Property) error { return s.set(c, p) }); err != nil {
			return nil, err
		}
		if err := s.Finish(); err != nil {
			return nil, c.Err(err.Error())
		}
		h.stanzas = append(h.stanzas, s)
	}
	return h, nil
}

func (s *stanza) set(c *caddy.Controller, p corefile.Property) (err error) {
	switch p.Name {
	case "max_ttl":
		var ttl time.Duration
		ttl, err = p.Duration(0, week)
		s.maxTTL = uint32(ttl / time.Second)
	case "wait":
		s.wait, err = p.Duration(0, maxWait)
	case "except":
		if err := p.Some(); err != nil {
			return err
		}
		zones, err := corefile.Zones(c, p.Args)
		s.except = append(s.except, zones...)
		return err
	default:
		err = s.Set(p.Name, p.Args)
		if errors.Is(err, probe.ErrUnknownSetting) {
			return p.Unknown()
		} else if err != nil {
			return p.Errorf("%v", err)
		}
	}
	return err
}
